"""Base classes for operators: error reports, and long jobs with a progress bar and Esc."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import bpy
from bpy.types import Context, Event

from ..api.jobs import Job, Outcome, finish
from ..core.errors import ClipspaceError, JobWarning
from .current import current
from .messages import with_labels
from .option_properties import read_options

OptionsT = TypeVar("OptionsT")

_SLICE_SECONDS = 0.1
# The scene must not change under a job, so only these events reach the rest of Blender.
_HARMLESS = ("MOUSEMOVE", "MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NDOF", "TIMER", "WINDOW")
_running: list[Any] = []


def can(operator: Any, check: Callable[[], object]) -> bool:
    """For `poll`: whether the check passes. If not, the grey button says why."""
    try:
        check()
    except ClipspaceError as error:
        operator.poll_message_set(with_labels(error))
        return False
    return True


class Action:
    """An operator whose `act` may raise `ClipspaceError`.

    Called from a script, it has the command line's defaults. Started from the UI, it has the
    panel's settings, and those of the sub-group that `settings_group` names.
    """

    settings_group = ""
    from_ui = False
    report: Any

    def act(self, context: Context) -> set[str] | None:
        raise NotImplementedError

    def invoke(self, context: Context, _event: Event) -> set[str]:
        self.from_ui = True
        return self.execute(context)

    def execute(self, context: Context) -> set[str]:
        try:
            return self.act(context) or {"FINISHED"}
        except ClipspaceError as error:
            self.report({"ERROR"}, self._worded(error))
            return {"CANCELLED"}

    def chosen(self, context: Context, options: type[OptionsT]) -> OptionsT:
        settings = context.scene.clipspace
        groups = [settings, getattr(settings, self.settings_group, settings)]
        return read_options(options, groups if self.from_ui else [], self)

    def _worded(self, message: str | JobWarning | ClipspaceError) -> str:
        """A script without a window has no controls to look for, so it keeps the flags."""
        return with_labels(message) if self.from_ui or not bpy.app.background else str(message)

    def tell(self, summary: str, warnings: Iterable[str | JobWarning] = ()) -> None:
        # The status bar shows the last report.
        self.report({"INFO"}, self._worded(summary))
        for warning in warnings:
            self.report({"WARNING"}, self._worded(warning))


class CameraAction(Action):
    """An operator on the panel's camera, with the panel's settings."""

    from_ui = True

    @classmethod
    def poll(cls, context: Context) -> bool:
        return can(cls, lambda: current(context))


def _stop_playback(context: Context) -> None:
    """Playback would change the frame between a job's slices."""
    if context.screen.is_animation_playing:
        bpy.ops.screen.animation_cancel(restore_frame=False)


class JobAction(Action):
    """An operator that runs a `Job`: in slices from the UI, and straight through from a script."""

    bl_label: str

    def job(self, context: Context) -> Job[Outcome]:
        raise NotImplementedError

    def finished(self, context: Context) -> None:
        pass

    def _end(self, context: Context, outcome: Outcome) -> set[str]:
        self.finished(context)
        self.tell(outcome.summary, outcome.warnings)
        return {"FINISHED"}

    def act(self, context: Context) -> set[str]:
        if self not in _running:
            if not self.from_ui or bpy.app.background or not context.window:
                return self._end(context, finish(self.job(context)))
            _stop_playback(context)
            self._job = self.job(context)
            self._manager, self._workspace = context.window_manager, context.workspace
            self._timer = self._manager.event_timer_add(0.01, window=context.window)
            _running.append(self)
            self._manager.modal_handler_add(self)
            return self._show(0)
        deadline = time.monotonic() + _SLICE_SECONDS
        try:
            done = next(self._job)
            while time.monotonic() < deadline:
                done = next(self._job)
        except BaseException as stop:
            self.cancel(context)
            if isinstance(stop, StopIteration):
                return self._end(context, stop.value)
            raise
        return self._show(done)

    def _show(self, done: float) -> set[str]:
        def draw(header: Any, _context: Context) -> None:
            row = header.layout.row()
            row.ui_units_x = 14
            row.progress(factor=done, text=f"{self.bl_label}  {done:.0%}")
            header.layout.label(text="Cancel", icon="EVENT_ESC")

        self._workspace.status_text_set(draw)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        if event.type == "ESC" or self not in _running:
            self.cancel(context)
            self.report({"WARNING"}, "Stopped. No unfinished file is left.")
            return {"CANCELLED"}
        if event.type == "TIMER":
            return self.execute(context)
        return {"PASS_THROUGH"} if event.type.startswith(_HARMLESS) else {"RUNNING_MODAL"}

    def cancel(self, _context: Context) -> None:
        if self in _running:
            _running.remove(self)
            self._manager.event_timer_remove(self._timer)
            self._workspace.status_text_set(None)
            self._job.close()


def stop_all() -> None:
    for operator in _running[:]:
        operator.cancel(bpy.context)


def dialog_layout(operator: Any) -> Any:
    """An operator's UI layout, which its option `layout` hides from `self.layout`."""
    layout = bpy.types.bpy_struct.__getattribute__(operator, "layout")
    layout.use_property_split, layout.use_property_decorate = True, False
    return layout


@contextmanager
def in_menu(menu: Any, operator: str, text: str) -> Iterator[None]:
    def draw(self: Any, _context: Context) -> None:
        self.layout.operator(operator, text=text)

    menu.append(draw)
    yield
    menu.remove(draw)


@contextmanager
def registered() -> Iterator[None]:
    bpy.types.WindowManager.clipspace_result = bpy.props.StringProperty(
        name="Clipspace Result", description="What trace or diagnose last found, as JSON"
    )
    yield
    del bpy.types.WindowManager.clipspace_result
