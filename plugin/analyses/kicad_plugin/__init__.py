"""The button in KiCad's board editor.

`action/` runs on KiCad's own Python, and imports nothing of modalspice. It reads the editor, shows
forms and starts programs. `package.py` packs it. The other modules know the board: they answer the
action's requests, which come through `modalspice kicad-plugin --reply`.
"""
