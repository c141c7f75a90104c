"""`drive serial`, with the example of a controller on a pseudo-terminal."""

import numpy as np
import pytest

from bci_online.client import Client
from bci_online.motion import UNITS, Limits
from bci_online.selection.board import load_menu
from bci_online.selection.moves import Act, Move
from tests.support.far_ends import AnsweringMotors
from tests.support.harness import posix
from tests.support.machines import STILL, Driver, NeverStalling, stands
from tests.support.running import Running, wait_for

pytestmark = [pytest.mark.slow, posix]

FREE = ("--allow", "auto_resume,not_live")


def sizes_gone(driver, motors, options, limits):
    """What the motors make of each of a menu's `options`, as a share of its size."""
    shares = []
    for number, option in enumerate(options, 1):
        start, move = len(motors.heard), Move(Act(option.does, size=option.size), 1.5, limits)
        driver.service.fields = {"command": option.does, "move": move.size, "move_seq": number}
        wait_for(lambda start=start: any(map(any, motors.heard[start:])))
        wait_for(lambda: motors.heard[-5:] == [STILL] * 5)
        times, speeds = zip(
            *zip(motors.times[start:], motors.heard[start:], strict=False), strict=True
        )
        gone = abs(np.diff(times) @ np.array(speeds[:-1])) / [1000, 1]
        shares.append(gone[int(UNITS[option.does] == "degrees")] / option.size)
    return shares


def started(own, *options):
    driver = Driver(
        own, "serial", (motors := own(AnsweringMotors())).port, *FREE, *options, start=NeverStalling
    )
    driver.show("stop", command="stop")
    assert stands(motors)
    return driver, motors


@pytest.mark.parametrize("factor", [0.7, 2])
def test_the_receiver_stops_at_a_moves_size_however_long_its_command_lasts(own, factor):
    limits = Limits(*(factor * each for each in vars(Limits()).values()))
    options = [f"--{name.replace('_', '-')}={each}" for name, each in vars(limits).items()]
    moves = [
        each for each in load_menu("wheelchair").options if each.name in ("forward_near", "left_60")
    ]
    assert sizes_gone(*started(own, *options), moves, limits) == pytest.approx([1, 1], abs=0.1)


def test_a_controllers_hold_ends_the_move_for_good_and_needs_no_carer(own):
    driver, motors = started(own)
    driver.show("forward", move_seq=1)
    wait_for(lambda: any(motors.heard[-1]))
    motors.controller.hold = "the bumper is pressed"
    driver.receiver.said("holds itself: the bumper is pressed")
    motors.controller.hold = None
    driver.receiver.said("held during this move")
    assert stands(motors)
    driver.show("forward", move_seq=2)
    wait_for(lambda: any(motors.heard[-1]))


def test_a_controller_that_stops_answering_is_a_lost_link(own):
    driver = Driver(own, "serial", (motors := own(AnsweringMotors())).port, start=NeverStalling)
    driver.free()
    driver.reach(motors, (300, 0))
    motors.answers = False
    driver.receiver.said("no longer answers")
    assert stands(motors)
    motors.answers = True
    driver.receiver.said(r"no longer answers(?s:.*)Held after a lost or new link")
    assert stands(motors)


def test_the_service_says_why_a_receiver_that_was_started_by_itself_stands(own):
    service = own(
        Running("run", "simulator", "--source", "simulator", "--menu", "wheelchair", "--max-gap", 2)
    )
    client, motors = own(Client(service.address)), own(AnsweringMotors())
    receiver = own(NeverStalling("drive", "serial", motors.port, "--address", service.address))

    def says(words):
        wait_for(lambda: words in (client.current().message.get("held") or "nothing"))

    says("Refused because of not_live")
    motors.controller.hold = "the battery is low"
    says("the battery is low")
    receiver.process.kill()
    says("The receiver has ended")
    client.report(max_speed=0.1)
    says("nothing")
    with pytest.raises(ConnectionError, match="did not take"):
        client.report(max_speed=0)
