"""Shows the fields of one offer, whatever they are for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import wx

_ROW = 26  # the height of a line with a check box, in pixels of a plain screen
_MOST_ROWS = 5


class Form(wx.ScrolledWindow):  # type: ignore[misc]
    def __init__(self, parent: wx.Window) -> None:
        super().__init__(parent, style=wx.VSCROLL | wx.TAB_TRAVERSAL)
        self._readers: dict[str, Callable[[], Any]] = {}
        self._grid = wx.FlexGridSizer(2, self.FromDIP(wx.Size(12, 6)))
        self._grid.AddGrowableCol(1)
        self.SetSizer(self._grid)
        self.SetScrollRate(0, self.FromDIP(10))

    def show(self, fields: Sequence[Mapping[str, Any]]) -> None:
        self._grid.Clear(delete_windows=True)
        self._readers = {}
        for field in fields:
            label = wx.StaticText(self)
            label.SetLabelText(field["label"][:60])  # SetLabel would take & for a shortcut
            label.SetToolTip(field["label"])
            make = {"text": self._text, "choice": self._choice, "checks": self._checks}
            control, self._readers[field["key"]] = make[field["kind"]](field)
            control.SetMinSize(wx.Size(self.FromDIP(200), control.GetMinSize().height))
            self._grid.Add(label, flag=wx.ALIGN_CENTER_VERTICAL)
            self._grid.Add(control, flag=wx.EXPAND)
        self.FitInside()
        self.Layout()

    def answers(self) -> dict[str, Any]:
        return {key: read() for key, read in self._readers.items()}

    def _text(self, field: Mapping[str, Any]) -> tuple[wx.Window, Callable[[], Any]]:
        control = wx.TextCtrl(self, value=field["value"])
        control.SetHint(field["hint"])
        return control, control.GetValue

    def _choice(self, field: Mapping[str, Any]) -> tuple[wx.Window, Callable[[], Any]]:
        values = list(field["options"])
        control = wx.Choice(self, choices=list(field["options"].values()))
        if field["value"] in values:
            control.SetSelection(values.index(field["value"]))
        return control, lambda: [*values, ""][control.GetSelection()]  # -1 while none is chosen

    def _checks(self, field: Mapping[str, Any]) -> tuple[wx.Window, Callable[[], Any]]:
        values = list(field["options"])
        size = self.FromDIP(wx.Size(-1, _ROW * min(len(values), _MOST_ROWS) + 6))
        control = wx.CheckListBox(self, size=size, choices=list(field["options"].values()))
        control.SetCheckedItems([values.index(value) for value in field["value"]])
        return control, lambda: [values[k] for k in control.GetCheckedItems()]
