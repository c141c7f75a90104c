"""Someone who is left alone with `start`, and a carer's phone in another room."""

import asyncio
import json
import os
import threading
import time
from contextlib import ExitStack, closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import aiohttp
import psutil

from bci_online.client import Client
from bci_online.settings.local import LocalSettings
from tests.support.people import with_model
from tests.support.running import Running, wait_for

SECRET = "s3cret-topic"


class Phone:
    """A web hook. Its `mood` is to take, to refuse or to hang."""

    def __init__(self):
        self.calls, self.times, self.tries, self.mood = [], [], 0, "take"
        phone = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                phone.tries, mood = phone.tries + 1, phone.mood
                if mood == "hang":
                    self.rfile.read(1)  # until the sender gives up
                    return
                if mood == "take":
                    phone.times.append(time.monotonic())
                    phone.calls.append(body["message"])
                self.send_response(200 if mood == "take" else 503)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"json://127.0.0.1:{self._server.server_port}/{SECRET}"
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()

    def told(self, words, since=0):
        return wait_for(
            lambda: any(words in each for each in self.calls[since:]), explain=lambda: self.calls
        )

    def close(self):
        self._server.shutdown()
        self._server.server_close()


class Page:
    """Asks for frames as the board does, while it `is_open`, and sends the `requests`."""

    def __init__(self):
        self.url, self.is_open, self.frame, self.requests = None, True, None, []
        self._is_closed = False
        self._thread = threading.Thread(target=asyncio.run, args=[self._follow()], daemon=True)
        self._thread.start()

    async def _follow(self):
        while not self._is_closed:
            await asyncio.sleep(0.1)
            with suppress(aiohttp.ClientError, OSError, TypeError):
                if self.url and self.is_open:
                    await self._talk(self.url.replace("/?", "/socket?"))

    async def _talk(self, address):
        async with aiohttp.ClientSession() as session, session.ws_connect(address) as socket:
            while self.is_open and not self._is_closed:
                while self.requests:
                    await socket.send_json(self.requests.pop(0))
                await socket.send_json({"type": "next", "view": "board"})
                self.frame = await socket.receive_json()
                await asyncio.sleep(0.3)

    def close(self):
        self._is_closed = True


class Household(ExitStack):
    """Ada uses the menu `phrases`. `program` runs `bci-online`. `typed` are her options."""

    def __init__(self, folder, address, *options, program=Running, **typed):
        super().__init__()
        self.person = with_model(folder, console=True, **typed)
        self.person.change({"menu": self.person.folder / "phrases.toml"})
        self.phone, self.page = (self.enter_context(closing(each())) for each in (Phone, Page))
        LocalSettings(self.person).set_notify([self.phone.address])
        self.opened, browser = folder / "opened", folder / "browser"  # a line for each time
        browser.write_text(f"#!/bin/sh\necho >> {self.opened}\n")
        browser.chmod(0o700)
        self._env = os.environ | {"BROWSER": str(browser)}
        self._start = program, ("start", folder, "--zmq", address, "--max-gap", 2, *options)
        self.client = self.enter_context(Client(address))
        self.start()
        self.page.requests.append({"type": "go", "person": "Ada", "step": "use"})
        self.until_it_works()

    @property
    def message(self):
        return self.client.current().message

    def start(self, *more):
        program, words = self._start
        self.home = self.enter_context(closing(program(*words, *more, env=self._env)))
        self.page.url = self.home.url

    def until_it_works(self, other_than=None):
        """Gives the run. The home page has then noted who is using it."""

        def works():
            message = self.message
            return (
                message.get("state") == "ok"
                and message["seq"] > 90
                and message["run"] != other_than
                and message["run"]
            )

        return wait_for(works, explain=lambda: f"{self.message} {self.home.errors}")

    def process(self, name):
        """The `home` page's, the `session`'s, the `acquisition`'s or the `receiver`'s."""
        path = {"home": (), "session": ("spawn_main",), "acquisition": ("spawn_main",) * 2}
        found = psutil.Process(self.home.process.pid)
        for word in path.get(name, ("spawn_main", " drive ")):
            alive = [each for each in found.children() if each.status() != psutil.STATUS_ZOMBIE]
            found = next(each for each in alive if word in " ".join(each.cmdline()))
        return found

    def family(self):
        return [home := self.process("home"), *home.children(recursive=True)]
