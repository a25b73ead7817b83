"""Drives headless Chromium through the DevTools protocol, over a pipe."""

import json
import os
import subprocess
from pathlib import Path


class Browser:
    def __init__(self, program, page):
        (theirs_in, ours_out), (ours_in, theirs_out) = os.pipe(), os.pipe()
        flags = ["--headless", "--no-sandbox", "--remote-debugging-pipe", "--enable-unsafe-swiftshader"]
        flags += ["--disable-background-networking", "--disable-component-update", "--no-first-run"]
        flags += [
            "--host-resolver-rules=MAP * ~NOTFOUND",
            "--window-size=1100,900",
            f"--user-data-dir={Path.cwd()}/profile",
        ]
        # Chromium reads descriptor 3 and writes descriptor 4.
        script = f'exec 200<&{theirs_in} 201>&{theirs_out}; exec "$@" 3<&200 4>&201'
        command = ["bash", "-c", script, "-", program, *flags]
        self.process = subprocess.Popen(command, pass_fds=(theirs_in, theirs_out), stderr=subprocess.DEVNULL)
        os.close(theirs_in)
        os.close(theirs_out)
        self.requests, self.replies, self.unread, self.session = ours_out, ours_in, b"", {}
        self.send("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(Path.cwd()))
        target = self.send("Target.createTarget", url="about:blank")
        self.session = self.send("Target.attachToTarget", flatten=True, **target)
        self.open(page)

    def open(self, page):
        self.send("Page.navigate", url=Path(page).resolve().as_uri())
        self.run("new Promise(done => document.readyState == 'complete' ? done() : window.onload = () => done())")

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        os.close(self.requests)
        self.process.wait(30)
        os.close(self.replies)

    def send(self, method, **parameters):
        os.write(
            self.requests,
            json.dumps({"id": 1, "method": method, "params": parameters, **self.session}).encode() + b"\0",
        )
        while True:
            while b"\0" not in self.unread:
                more = os.read(self.replies, 1 << 20)
                assert more, "Chromium has ended"
                self.unread += more
            message, self.unread = self.unread.split(b"\0", 1)
            if "id" in (reply := json.loads(message)):
                return reply["result"]

    def run(self, expression):
        reply = self.send("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def drag(self, start, end, modifiers=0):
        for kind, (x, y) in (("mousePressed", start), ("mouseMoved", end), ("mouseReleased", end)):
            self.send("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1, modifiers=modifiers)
        self.settle()

    def key(self, key, modifiers=0):
        for kind in ("keyDown", "keyUp"):
            self.send("Input.dispatchKeyEvent", type=kind, key=key, modifiers=modifiers)
        self.settle()

    def settle(self):
        self.run("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => done())))")
