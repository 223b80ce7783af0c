"""Opens a page in a real Chromium that can reach no network."""

import base64
import html
import json
import re
import shutil
import subprocess

import numpy as np
import pytest

_PROBE = """<script>
window.addEventListener("load", async () => {
  await window.drawn;
  const result = await (async () => { %s })().catch(error => ({failed: String(error)}));
  document.body.innerHTML = "<pre id=result></pre>";
  document.getElementById("result").textContent = JSON.stringify(result);
});
</script></body>"""


def evaluate(page, script, width=1000):
    """Return what a function body returns, once the page has drawn its charts."""
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    before, _, after = page.read_text(encoding="utf-8").rpartition("</body>")
    copy = page.with_name("probed.html")
    copy.write_text(before + _PROBE % script + after, encoding="utf-8")
    flags = "--no-sandbox --headless --disable-gpu --disable-background-networking --dump-dom"
    more = "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={page.parent / 'profile'}"
    more += (f"--window-size={width},800",)
    call = [browser, *flags.split(), *more, "--virtual-time-budget=20000", copy.resolve().as_uri()]
    shown = subprocess.run(call, capture_output=True, text=True, timeout=120).stdout
    return json.loads(html.unescape(re.search(r'<pre id="result">(.*?)</pre>', shown, re.S)[1]))


def charts(text):
    """Return each chart of a page's text as its curves' (x, y) by name, without a browser."""

    def array(packed):
        return np.frombuffer(base64.b64decode(packed["bdata"]), packed["dtype"])

    def curves(data):
        places = (data[one["x"]]["x"] if isinstance(one["x"], int) else one["x"] for one in data)
        pairs = zip(data, places, strict=True)
        return {one.get("name"): (array(x), array(one["y"])) for one, x in pairs}

    found = re.findall(r'<script type="application/json">(.*?)</script>', text, re.S)
    return [curves(json.loads(chart)["data"]) for chart in found]
