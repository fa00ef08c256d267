"""A figure that shows itself in a notebook and in a script, although pyplot did not make it."""

import io
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from qnnc.study.figures import fonts

_SCREEN_DPI = 130


class ShownFigure(Figure):
    """A notebook draws it as a cell's value, and `show` opens it anywhere.

    Pyplot keeps every figure that it makes, and needs the main thread. A report draws dozens.
    """

    # Ticks are made as they are drawn, and a PDF's fonts are chosen as it is saved.
    late_style: Mapping[Any, Any] = MappingProxyType({})
    _warned = False

    def settle_fonts(self) -> set[str]:
        """Choose the fonts, and leave it to the caller to warn of the characters returned."""
        self._warned = True
        return fonts.cover(self)

    def draw(self, renderer: Any) -> None:
        """Draw in fonts that have the characters, or with one warning if there is none."""
        missing = fonts.cover(self)
        if missing and not self._warned:
            self._warned = True
            fonts.warn_of_missing(missing)
        with fonts.without_glyph_warnings(), rc_context(dict(self.late_style)):
            super().draw(renderer)

    def savefig(self, *args: Any, **keywords: Any) -> None:
        """Write the figure to a file, in the style that it was made in."""
        with rc_context(dict(self.late_style)):
            super().savefig(*args, **keywords)

    def get_tightbbox(self, *args: Any, **keywords: Any) -> Any:
        """The box around all that is drawn. A notebook measures it before it draws."""
        with fonts.without_glyph_warnings():
            return super().get_tightbbox(*args, **keywords)

    def show(self, warn: bool = True) -> None:
        """Open a window and wait until it is closed, or draw under a notebook's cell."""
        from matplotlib import pyplot

        if self.canvas.manager is None or not pyplot.fignum_exists(self.canvas.manager.num):
            this: Any = lambda *_, **__: self  # noqa: E731
            pyplot.figure(FigureClass=this)
        pyplot.show()

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=_SCREEN_DPI)
        return buffer.getvalue()
