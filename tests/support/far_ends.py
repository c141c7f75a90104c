"""What stands at the far end of each receiver, for tests and benchmarks."""

import json
import os
import secrets
import select
import struct
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import reduce
from operator import xor
from pathlib import Path

from scripts.motor_controller import MotorController
from tests.support.running import wait_for


class FarEnd:
    """Keeps all that it is told in `heard`, and when in `times`."""

    def __init__(self):
        self.heard, self.times, self._open = [], [], True
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def reach(self, value):
        wait_for(lambda: self.heard[-1:] == [value], explain=lambda: self.heard[-5:])

    def more(self, count=10):
        """The next values."""
        seen = len(self.heard)
        wait_for(lambda: len(self.heard) >= seen + count)
        return self.heard[seen:]

    def close(self):
        if self._open:
            self._open = False
            self._thread.join()
            self._release()

    def _listen(self):
        while self._open:
            for value in self._poll():
                self.times.append(time.monotonic())
                self.heard.append(value)


class Motors(FarEnd):
    """A motor controller on the pseudo-terminal `port`. It hears (mm/s, degrees/s)."""

    def __init__(self):
        self.master, self._slave = os.openpty()
        self.port, self.last_line, self._rest = os.ttyname(self._slave), b"", b""
        self.reading = threading.Lock()  # hold it, and the controller hangs
        super().__init__()

    def _poll(self):
        if select.select([self.master], [], [], 0.05)[0]:
            with self.reading:
                *lines, self._rest = (self._rest + os.read(self.master, 4096)).split(b"\n")
            for line in lines:
                body, _, checksum = line.strip().partition(b"*")
                if body and checksum == b"%02X" % reduce(xor, body):
                    self.last_line = body
                    yield tuple(map(int, body.split()[2:])) or (0, 0)

    def _release(self):
        os.close(self.master)
        os.close(self._slave)


class AnsweringMotors(Motors):
    """The example of a controller. It hears its own speeds, and while it `answers`, says so."""

    def __init__(self):
        self.controller, self.answers = MotorController(), True
        super().__init__()

    def _poll(self):
        is_ready = select.select([self.master], [], [], 0.01)[0]
        received = os.read(self.master, 4096) if is_ready else b""
        if (answer := self.controller.step(received, time.monotonic())) and self.answers:
            os.write(self.master, b"noise\n" + answer)
        yield self.controller.speeds


class Desktop(FarEnd):
    """A window that fills an X display of its own. It hears (event, key or button or place).

    A key that is held repeats, as on any desktop: more presses come, with no release between.
    """

    def __init__(self, width=4000, height=1000):
        from Xlib import X, display

        # Left to choose, Xvfb takes over a display that is in use in another network namespace.
        command = ["Xvfb", f":{1000 + secrets.randbelow(50_000)}", "-displayfd", "1"]
        command += ["-nolisten", "tcp", "-screen", "0", f"{width}x{height}x8"]
        self._server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        name = f":{int(self._server.stdout.readline())}"
        self.env = os.environ | {"DISPLAY": name, "WAYLAND_DISPLAY": ""}
        self._display = display.Display(name)
        _detect_repeats(self._display)
        keys, buttons = X.KeyPressMask | X.KeyReleaseMask, X.ButtonPressMask | X.ButtonReleaseMask
        window = self._display.screen().root.create_window(
            0,
            0,
            width,
            height,
            0,
            X.CopyFromParent,
            event_mask=keys | buttons | X.PointerMotionMask,
        )
        window.map()
        window.set_input_focus(X.RevertToParent, X.CurrentTime)
        self._display.sync()
        super().__init__()

    def _poll(self):
        from Xlib import XK

        select.select([self._display], [], [], 0.05)
        while self._display.pending_events():
            event = self._display.next_event()
            kind = type(event).__name__
            if event.send_event:  # as a game does, skip what no device could have sent
                continue
            if kind.startswith("Key"):
                symbol = self._display.keycode_to_keysym(event.detail, 0)
                yield kind, next(name[3:] for name, each in vars(XK).items() if each == symbol)
            elif kind.startswith("Button"):
                yield kind, event.detail
            elif kind == "MotionNotify":
                yield kind, (event.root_x, event.root_y)

    def _release(self):
        self._display.close()
        with self._server as server:
            server.terminate()


def _detect_repeats(display):
    """As toolkits do, ask XKB for no false release before each repeat. python-xlib lacks XKB."""
    from Xlib.protocol import rq

    opcode = display.query_extension("XKEYBOARD").major_opcode
    use_extension = struct.pack("=HH", 1, 0)
    per_client_flags = struct.pack("=H2x5I", 0x100, 1, 1, 0, 0, 0)
    for number, body in [(0, use_extension), (21, per_client_flags)]:

        class Request(rq.ReplyRequest):
            _request = rq.Struct(
                rq.Card8("opcode"), rq.Card8("number"), rq.RequestLength(), rq.Binary("body")
            )
            _reply = rq.Struct(rq.Pad(2), rq.Card16("sequence_number"), rq.Pad(28))

        Request(display.display, opcode=opcode, number=number, body=body)


class OscServer(FarEnd):
    """It listens at `address`, and hears (command, right, up, state)."""

    def __init__(self):
        from pythonosc.dispatcher import Dispatcher
        from pythonosc.osc_server import BlockingOSCUDPServer

        self._values, dispatcher = {}, Dispatcher()
        dispatcher.set_default_handler(lambda path, *values: self._values.update({path: values}))
        self._server = BlockingOSCUDPServer(("127.0.0.1", 0), dispatcher)
        self._server.timeout = 0.05
        self.address = f"127.0.0.1:{self._server.server_address[1]}"
        super().__init__()

    def _poll(self):
        self._server.handle_request()
        if "/bci/state" in self._values:
            with suppress(KeyError):  # UDP may lose one of the three
                yield sum((self._values[f"/bci/{p}"] for p in ("command", "velocity", "state")), ())
            self._values.clear()

    def _release(self):
        self._server.server_close()


class Robot(FarEnd):
    """Subscribes as ROS 2 does, and decodes by ROS's own definitions. It hears (m/s, rad/s)."""

    def __init__(self, topic="/cmd_vel", kind="Twist", reliable=True, domain=0):
        from cyclonedds.domain import DomainParticipant
        from cyclonedds.idl import make_idl_struct, types
        from cyclonedds.qos import Policy, Qos
        from cyclonedds.sub import DataReader
        from cyclonedds.topic import Topic
        from rosbags.typesys import Stores, get_typestore

        store, name = get_typestore(Stores.ROS2_JAZZY), f"geometry_msgs/msg/{kind}"

        def dds_type(name):
            numbers = {"float64": types.float64, "int32": types.int32, "uint32": types.uint32}
            fields = {
                field: dds_type(of) if isinstance(of, str) else numbers.get(of[0], str)
                for field, (_, of) in store.fielddefs[name][1]
            }
            package, _, short = name.split("/")
            return make_idl_struct(short, f"{package}::msg::dds_::{short}_", fields)

        described = dds_type(name)
        described.deserialize = lambda data, **_: store.deserialize_cdr(data, name)
        node = DomainParticipant(domain)
        delivery = Policy.Reliability.Reliable(10**8) if reliable else Policy.Reliability.BestEffort
        qos = Qos(delivery, Policy.History.KeepLast(100))
        self._reader = DataReader(node, Topic(node, f"rt{topic}", described), qos)
        self.newest = None
        super().__init__()

    def _poll(self):
        time.sleep(0.002)
        for message in self._reader.take(100):
            if message.sample_info.valid_data:
                self.newest, twist = message, getattr(message, "twist", message)
                yield round(twist.linear.x, 3), round(twist.angular.z, 3)

    def _release(self):
        del self._reader


class RobotProcess(FarEnd):
    """A robot in a process of its own, which `host` starts. It hears (m/s, rad/s).

    Under `.ci/ros2` it is a real ROS 2 node, and otherwise a `Robot`.
    """

    def __init__(self, kind="Twist", reliable=True, host=(), env=os.environ):
        program = [sys.executable, "-m", "tests.support.cyclone_robot"]
        if rclpy := os.environ.get("BCI_ONLINE_RCLPY"):
            program = [rclpy, Path(__file__).with_name("rclpy_robot.py")]
        command = [*host, *program, kind, "reliable" if reliable else "best_effort"]
        root = Path(__file__).parents[2]
        self._node = subprocess.Popen(command, stdout=subprocess.PIPE, bufsize=0, env=env, cwd=root)
        assert self._node.stdout.readline() == b"ready\n"
        super().__init__()

    def _poll(self):
        output = self._node.stdout
        if select.select([output], [], [], 0.05)[0] and (line := output.readline()):
            yield tuple(json.loads(line))

    def _release(self):
        with self._node as node:
            node.kill()
