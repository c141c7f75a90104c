"""A receiver on an X display, a service that waits for it, and a person who works it."""

import os
import secrets
import subprocess

import numpy as np

import bci_online as bci
from bci_online.acquisition.simulator import Participant
from bci_online.training.errands import side_of
from tests.support.running import Running, wait_for
from tests.support.senders import FakeService

PASSED_ON = ("state", "command", "move_seq", "typed", "picked", "velocity", "asleep", "pointer")
SHOWN = ("labels", "question", "question_seq", "answers", "notice", "calling")
# A sentence that is no "state: reason". A receiver's other threads may say one at any time.
REMARK = r"(?!\W*\w+: ).+ .+\.\n"


class Screen:
    """An X display with a window manager."""

    def __init__(self, width, height):
        from Xlib import display

        name = f":{1000 + secrets.randbelow(50_000)}"
        command = ["Xvfb", name, "-displayfd", "1", "-nolisten", "tcp"]
        command += ["-screen", "0", f"{width}x{height}x24"]
        server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        assert server.stdout.readline()
        self.env = os.environ | {"DISPLAY": name, "WAYLAND_DISPLAY": ""}
        self._display, self._size = display.Display(name), (width, height)
        manager = subprocess.Popen(["openbox"], env=self.env, stderr=subprocess.DEVNULL)
        self._processes = manager, server
        wait_for(lambda: self._display.screen().root.get_attributes().all_event_masks)

    def picture(self):
        """Shape (height, width, 3)."""
        from Xlib import X

        image = self._display.screen().root.get_image(0, 0, *self._size, X.ZPixmap, 0xFFFFFFFF)
        return np.frombuffer(image.data, np.uint8).reshape(*self._size[::-1], 4)[..., 2::-1]

    def close(self):
        self._display.close()
        for process in self._processes:
            with process:
                process.terminate()


class Link:
    """A receiver, and a service that goes on only when the receiver has obeyed."""

    def __init__(self, own, target, far_end, *options, **first):
        self._service, self._seq, self._shown = own(FakeService()), 0, {}
        address = ("--address", self._service.address)
        self.receiver = own(Running("drive", target, *address, *options, env=far_end.env))
        self.tell(**first)

    def tell(self, command="stop", state="ok", **fields):
        self._seq = fields.setdefault("move_seq", self._seq)
        self._shown |= {key: fields[key] for key in SHOWN if key in fields}
        self._service.fields = {"command": command, "state": state} | self._shown | fields
        self._shows(command if state == "ok" else state)

    def fall_silent(self):
        self._service.fields = None
        self._shows("no_service")

    def _shows(self, status):
        self.receiver.said(rf"(?m)^\W*{status}\b.*\n({REMARK})*\Z")

    def pick(self, command, typed=None, **fields):
        self.tell(command, typed=typed, move_seq=self._seq + 1, **fields)
        self.tell(**fields)


class Person:
    """The simulated participant at a menu, faster than life. The link gets each change."""

    def __init__(self, menu, link):
        self._controller = bci.load("simulator").controller(scheme="choose", menu=menu, step=0.3)
        self._participant, self._link = Participant(seed=1), link
        self._message = {"command": "stop", "move_seq": 0, "question": None, "pointer": None}

    def pick(self, *options):
        for option in options:
            self._until_picked(lambda option=option: option, option)

    def point(self, target, size, then="click"):
        """Bring the pointer onto a square of `size` pixels, and pick `then`."""

        def wanted():
            side = side_of(target, self._message["pointer"] or target, size)
            return then if side == "click" else side

        self._until_picked(wanted, then)

    def until_asked(self):
        while not self._message["question"]:
            self._answer(None)

    def _until_picked(self, wanted, option):
        start = self._message["move_seq"]
        for _ in range(3000):
            self._answer(wanted())
            if self._message["move_seq"] > start and self._message["command"] == "stop":
                break
        assert (self._message["picked"], self._message["move_seq"]) == (option, start + 1)

    def _answer(self, option):
        asked = (self._message["question"] or {}).items()
        answer = next((each for each, names in asked if {option, "wake"} & set(names)), "rest")
        for message in self._controller.feed(self._participant.generate(50, answer)):
            fields = {key: message[key] for key in (*PASSED_ON, *SHOWN)}
            if any(value != self._message.get(key) for key, value in fields.items()):
                self._link.tell(**fields)
            self._message = message
