"""The editor of a board, and the people's particulars, without a browser."""

import io
import re
import shutil

import pytest
from PIL import Image

from bci_online.coaching.requests import Edit, Manage
from bci_online.errors import InputError
from bci_online.home.editor import Editor
from bci_online.home.import_model import import_file
from bci_online.home.overview import overview
from bci_online.home.people import manage, name_of
from bci_online.home.purposes import describe_purposes
from bci_online.selection.board import load_board, load_menu
from bci_online.selection.navigator import MenuNavigator
from bci_online.settings.local import LocalSettings
from bci_online.settings.profile import Profile
from tests.decoding.test_model_file import FIXTURES
from tests.selection.test_open_board import link, obz, png, sheet
from tests.session.test_use_log import in_use, pick
from tests.support.people import with_model

WRITTEN = """# Ada's board
version = 1

# The answers
[[option]]
label = "Yes" # most wanted
weight = 3

# What she needs
[[option]]
label = "Needs"
option = [
  # drinks
  { label = "Tea" },
  { label = "Water" },
]

# Family
[[option]]
label = "People"
# her daughter
[[option.option]]
label = "Eva"

[[option.option]]
label = "Tom"
# the end"""


@pytest.fixture
def person(tmp_path):
    person = with_model(tmp_path, "lsl", console=True)
    person.change({"menu": person.folder / "own.toml"})
    (person.folder / "own.toml").write_text(WRITTEN, "utf-16", newline="\r\n")
    return person


def edit(editor, action, **fields):
    return editor.change(Edit(action, editor.describe()["revision"], **fields))


def labels(options):
    return [[each.label, *labels(each.options)] if each.options else each.label for each in options]


def test_every_change_keeps_the_comments_and_can_be_undone(person):
    editor, path = Editor(person), person.folder / "own.toml"
    before = path.read_bytes()
    steps = [
        ("put", {"label": "Call “Eva” \\ #1", "say": 'Say "hi".', "confirm": True}),
        ("later", {"index": 0}),
        ("put", {"index": 1, "label": "Yes!"}),
        ("put", {"label": "stop", "title": "Driving", "page": 0}),
        ("show", {"page": 1}),
        ("earlier", {"index": 1}),
        ("put", {"index": 0, "label": "Water", "page": 2}),
        ("put", {"label": "Soup", "page": 1}),
        ("show", {"page": 2}),
        ("remove", {"index": 0}),
        ("title", {"title": "Was nun?", "language": "de"}),
    ]
    for action, fields in steps:
        edit(editor, action, **fields)
    menu, text = load_menu(path), path.read_text("utf-8")
    assert labels(menu.options) == [
        ["Needs", "Tea", "Soup"],
        "Yes!",
        ["People", "Tom", "Water"],
        "Call “Eva” \\ #1",
        ["Driving", "stop"],
    ]
    assert (menu.language, menu.options[1].weight, menu.options[3].confirm) == ("de", 3, True)
    assert all(comment in text for comment in re.findall("# .*", WRITTEN)) and "#^" not in text
    assert '# The answers\n[[option]]\nlabel = "Yes!" # most wanted' in text
    while editor.describe()["can_undo"]:
        edit(editor, "undo")
    assert path.read_bytes() == before


def test_an_option_takes_its_comment_to_another_page_and_undo_outlasts_the_editor(person):
    editor, path = Editor(person, versions := {}), person.folder / "own.toml"
    before = path.read_bytes()
    edit(editor, "put", index=0, label="Yes", page=2)
    assert 'label = "Yes" # most wanted' in path.read_text("utf-8").partition("Tom")[2]
    edit(editor, "put", index=1, label="People", page=1)
    assert labels(load_menu(path).options) == [
        ["Needs", "Tea", "Water", ["People", "Eva", "Tom", "Yes"]]
    ]
    for _ in range(2):
        edit(Editor(person, versions), "undo")
    assert path.read_bytes() == before


def test_a_phrase_that_said_its_label_says_its_new_one(person):
    editor = Editor(person, {})
    edit(editor, "put", label="Tea")
    shown = editor.describe()["outline"]["options"]
    index = [each["label"] for each in shown].index("Tea")
    edit(editor, "put", index=index, label="Coffee", say=shown[index]["say"], command="drink")
    assert load_board(editor._path).menu.options[index].say == "Coffee"


def test_an_edit_from_a_tab_that_shows_another_page_is_refused(person):
    revision = (editor := Editor(person)).describe()["revision"]
    edit(editor, "show", page=1)
    with pytest.raises(InputError, match="changed meanwhile"):
        editor.change(Edit("put", revision, index=0, label="Yes"))


@pytest.mark.parametrize("label", ["Hello", "forward", "sleep", "call", "leave", "left_30"])
@pytest.mark.parametrize("is_new", [True, False])
def test_a_phrase_is_only_spoken_whatever_its_label_and_its_board(person, label, is_new):
    person.change({"menu": (path := person.folder / "wheelchair.toml")})
    edit(editor := Editor(person), "put", label=label if is_new else "Tea")
    if not is_new:
        *others, shown = editor.describe()["outline"]["options"]
        edit(editor, "put", index=len(others), label=label, say=shown["say"])
    navigator = MenuNavigator(load_board(path), calls=True)
    [option] = [each for each in navigator.options if each.label == label]
    assert navigator.pick(option).command in ("Hello", f"say {label}")
    assert navigator.page(False).outcome.said == label


def test_a_name_that_the_editor_gave_goes_with_its_label(person):
    edit(editor := Editor(person), "put", label="sleep")
    edit(editor, "put", index=3, label="Good night")
    assert load_board(editor._path).menu.options[3].name == "Good night"


@pytest.mark.parametrize(
    ("action", "fields", "cause"),
    [
        ("put", {"label": "Yes"}, "name Yes is taken"),
        ("put", {"label": " "}, "Type what"),
        ("put", {"index": 1, "label": "Needs", "page": 1}, "into itself"),
    ],
)
def test_a_change_that_would_break_the_board_is_not_saved(person, action, fields, cause):
    before = (path := person.folder / "own.toml").read_bytes()
    with pytest.raises(InputError, match=cause):
        edit(editor := Editor(person), action, **fields)
    with pytest.raises(InputError, match="changed meanwhile"):
        editor.change(Edit("remove", 0, index=0))
    assert path.read_bytes() == before


def test_a_file_that_was_broken_by_hand_goes_back_to_what_worked(person):
    editor, path = Editor(person), person.folder / "own.toml"
    path.write_text(broken := WRITTEN.replace('"Yes"', "“Yes”"), "utf-8")
    assert "line 6" in editor.describe()["trouble"] and not editor.describe()["outline"]
    edit(editor, "repair")
    assert load_menu(path) and (person.folder / "own.faulty.txt").read_text("utf-8") == broken


def test_a_photograph_is_made_small_and_upright_and_loses_its_place(person):
    (exif := Image.Exif()).update({0x0112: 6, 0x010E: "at 12 Elm Street"})
    Image.new("RGB", (2000, 1000)).save(photo := person.folder / "eva.jpg", exif=exif)
    (editor := Editor(person)).receive(photo)
    content = (person.folder / editor.describe()["uploaded"][1]).read_bytes()
    assert Image.open(io.BytesIO(content)).size == (256, 512) and b"Elm" not in content
    photo.write_text("no picture")
    with pytest.raises(InputError, match="no picture"):
        editor.receive(photo)
    assert not photo.exists()


def test_a_board_is_brought_in_twice_and_can_be_edited(person):
    images = [{"id": 1, "path": "a.png"}]
    pages = {"0.obf": sheet({"label": "a", "image_id": 1}, link("b", "1.obf"), images=images)}
    pages |= {"1.obf": sheet("c", link("d", "1.obf"), link("e", "x")), "a.png": png()}
    editor = Editor(person)
    for name in ("mine-board", "mine-board-2"):
        original = load_board(path := obz(person.folder / "mine.obz", pages))
        assert re.search(f"choose {name} under.*Left out links.*: e", editor.receive(path))
        board = load_board(person.folder / f"{name}.toml")
        assert (board.menu, board.media) == (original.menu, original.media)
    with pytest.raises(InputError, match="into itself"):
        edit(editor, "put", index=1, label="b", page=1)
    edit(editor, "put", label="f", page=1)
    assert labels(load_menu(person.folder / "mine-board-2.toml").pages["1.obf"])[-1] == "f"
    (person.folder / "._own.toml").write_bytes(b"\0\5")
    assert [key for key, *_ in describe_purposes(person) if "toml" in key][-1:] == ["own.toml"]
    assert "._own.toml" not in editor.describe()["menus"]


def test_an_edit_reaches_the_board_between_two_picks_and_a_faulty_one_never(own, person):
    world, editor = in_use(own, person), Editor(person)
    pick(world, "Needs")
    edit(editor, "put", label="Hello")
    world.until(lambda: "Hello" in str(world.service.processor.board.menu))
    assert "Tea" in world.message.labels
    pick(world, "Tea")
    world.until(lambda: "Hello" in world.message.labels)
    pick(world, "Hello")
    (person.folder / "own.toml").write_text("“")
    world.until(lambda: "as it was before the last edit" in str(world.scene.troubles))
    assert "Hello" in world.message.labels


def test_a_writer_that_is_removed_comes_back_with_an_undo(own, person):
    person.change({"menu": person.folder / "talk.toml"})
    world, editor = in_use(own, person), Editor(person)
    edit(editor, "remove", index=2)
    world.until(lambda: not world.service.processor.board.menu.has_writer)
    edit(editor, "undo")
    world.until(lambda: world.service.processor.board.menu.has_writer)


def test_another_language_words_the_call_and_says_what_is_left_to_do(person):
    person.change({"menu": (path := person.folder / "talk.toml")})
    assert "next start" in edit(editor := Editor(person), "title", language="de")
    labels = MenuNavigator(load_board(path)).page(False).labels
    assert (labels["call"], labels["undo"]) == ("Hilfe rufen", "Rückgängig")
    assert "translate them" in manage(person, Manage("", language="nl"))
    assert "own language" in edit(editor, "title", language="fr")


def test_weights_and_times_follow_the_picks_unless_the_file_sets_them(own, person):
    def seconds():
        return [each["seconds"] for each in Editor(person).describe()["outline"]["options"]]

    yes, needs, people = seconds()
    assert 5 < yes < needs == people < 40
    world = in_use(own, person)
    for option in ("Needs", "Tea", "Needs", "Tea"):
        pick(world, option)
    world.close()
    assert seconds()[0] == pytest.approx(yes) and seconds()[1] < needs < seconds()[2]
    weights = in_use(own, person).service.processor.scheme._navigator.weights
    assert weights[:3] == [3, 1.25, 0.75]


def test_a_person_is_renamed_and_put_away_and_loses_nothing(person, tmp_path):
    with_model(tmp_path, name="Bo")
    LocalSettings(person).set_notify(["json://127.0.0.1:9"])
    files = sorted(person.folder.iterdir())
    manage(person, Manage("", name="Ada  Lee", language="de", away=True))
    shown = overview(person, "screening")
    assert (shown.name, shown.language, shown.is_away) == ("Ada Lee", "de", True)
    assert shown.state.startswith("Ready") and LocalSettings(person).notify
    with pytest.raises(InputError, match="here already"):
        manage(person, Manage("", name="bo"))
    assert name_of(person) == "Ada Lee" and sorted(person.folder.iterdir()) == files


def test_renaming_a_copy_takes_nothing_from_the_original(person, tmp_path):
    LocalSettings(person).set_notify(["json://127.0.0.1:9"])
    copy = Profile(shutil.copytree(person.folder, tmp_path / "copy") / "model.bci")
    manage(copy, Manage("", name="Bo"))
    assert LocalSettings(person).notify and overview(person, "screening").state.startswith("Ready")


def test_a_text_is_no_recording(person):
    (notes := person.folder / "notes.txt").write_text("Dear Ada,\nsee you on Monday.\n")
    with pytest.raises(InputError, match="holds no EEG"):
        import_file(person, notes)
    (table := person.folder / "eeg.csv").write_text("C3,C4\n" + "1.5,2.5\n3.5,0.5\n" * 300)
    recording = shutil.copy(FIXTURES / "recording-v1.xdf", person.folder / "old.xdf")
    assert all("is now in" in import_file(person, each) for each in (table, recording))
    assert not notes.exists()
