"""Common bugs, each as one change to a correct exporter, loader or renderer.

Each set is a list of thirty by a language model that had seen nothing of Clipspace. Set C goes on
with eight correct variants, and set D with six. The causes that count as naming a bug were fixed
before Diagnose first ran on it.
"""
