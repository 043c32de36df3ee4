entry_labels = None
