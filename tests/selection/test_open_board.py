"""The Open Board Format, in and out."""

import base64
import io
import json
import wave
import zipfile

import pytest
from msgspec import structs
from PIL import Image

from bci_online.errors import InputError
from bci_online.selection import open_board
from bci_online.selection.board import load_board
from bci_online.selection.export import write_obz
from bci_online.selection.navigator import MenuNavigator
from bci_online.storage import bundled
from tests.support.answering import Person

SAMPLES = {  # a way through each, and what is then said
    "foreign.obf": (["صرخة"], "صرخة"),
    "inline_images.obf": (["cat"], "feline"),
    "simple.obf": (["kids"], "children"),
    "links.obz": (["feelings", "sad"], "sad"),
    "lots_of_stuff.obz": (["+less", "say_text"], "less"),
    "path_images.obz": (["happy", "Really happy"], "Really happy"),
}


def png(colour="red", size=(30, 20)):
    Image.new("RGB", size, colour).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def wav():
    with wave.open(file := io.BytesIO(), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(24000))
    return file.getvalue()


def sheet(*buttons, **more):
    buttons = [
        {"id": n, **({"label": b} if isinstance(b, str) else b)} for n, b in enumerate(buttons)
    ]
    return json.dumps({"buttons": buttons, "grid": {"order": [[*range(len(buttons))]]}, **more})


def link(label, path):
    return {"label": label, "load_board": {"path": path}}


def obz(path, files, folder=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {"manifest.json": '{"root": "0.obf"}', **files}.items():
            archive.writestr(folder + name, content)
    return path


def walk(navigator, *names):
    acts = [navigator.pick(next(o for o in navigator.options if o.name == each)) for each in names]
    return acts[-1], navigator.page(False)


def check_export(board, path):
    """It comes back the same, and has all that the format's validator asks for."""
    write_obz(board, path)
    back = load_board(path)
    assert (back.menu, back.media, back.notes) == (board.menu, board.media, [])
    with zipfile.ZipFile(path) as archive:
        manifest = json.loads(archive.read("manifest.json"))
        paths = manifest["paths"]["boards"]
        assert {*archive.namelist()} == {"manifest.json", *paths.values()} > {manifest["root"]}
        sheets = {id: json.loads(archive.read(each)) for id, each in paths.items()}
    for id, each in sheets.items():
        assert (each["format"], each["id"]) == ("open-board-0.1", id) and each["locale"]
        grid, buttons = each["grid"], each["buttons"]
        assert [len(row) for row in grid["order"]] == [grid["columns"]] * grid["rows"]
        assert [n for row in grid["order"] for n in row if n] == [b["id"] for b in buttons]
        for kind, measures in {"image": ("width", "height"), "sound": ("duration",)}.items():
            listed = each[f"{kind}s"]
            assert {b.get(f"{kind}_id") for b in buttons} - {None} == {r["id"] for r in listed}
            assert all(type(r[key]) is int and r["data"] for r in listed for key in measures)
        assert all(b["load_board"]["path"] in paths.values() for b in buttons if "load_board" in b)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_can_be_picked_from_and_comes_back_the_same(data, name, tmp_path):
    (way, said), person = SAMPLES[name], Person(2.5, data / "boards" / name)
    for option in way:
        person.pick(option)
    assert person.scheme.said == said and "No way" not in person.scheme.options
    check_export(load_board(data / "boards" / name), tmp_path / "again.obz")


@pytest.mark.parametrize("path", sorted(bundled("models").glob("menus/*")), ids=lambda p: p.stem)
def test_each_bundled_menu_comes_back_the_same(path, tmp_path):
    check_export(load_board(path), tmp_path / "again.obz")


def test_ninety_pages_in_circles_open_and_no_way_grows_without_end(tmp_path):
    pages = {
        f"{n}.obf": sheet(f"word {n}", link("on", f"{n % 89 + 1}.obf"), link("top", "0.obf"))
        for n in range(90)
    }
    navigator = MenuNavigator(board := load_board(obz(tmp_path / "set.OBZ", pages, "My set/")))
    assert "word 2" in walk(navigator, *["on"] * 180)[1].labels and len(navigator._pages) == 3
    assert "word 0" in walk(navigator, "top")[1].labels and navigator.is_at_first_page
    check_export(board, tmp_path / "again.obz")


def test_a_word_only_speaks_whatever_else_it_means_here(tmp_path):
    words = ["stop", "sleep", "forward", "more", "more", "wake", "7"]
    (path := tmp_path / "core.obf").write_text(sheet(*words[:-1], {"label": 7}), "utf-16")
    navigator = MenuNavigator(load_board(path))
    for option, word in zip(navigator.options, words, strict=False):
        act, page = walk(navigator, option.name)
        assert page.outcome.said == word and act.command not in ("stop", "sleep", "forward")
    assert [each.name for each in navigator.options[2:5]] == ["forward", "more", "more (2)"]


def test_spelling_stays_on_its_page_and_is_said(tmp_path):
    keys = [{"action": each} for each in ("+h", "+i", ":space", ":backspace", ":clear", ":speak")]
    pages = {"0.obf": sheet("I", link("abc", "1.obf")), "1.obf": sheet(*keys, {"action": ":home"})}
    navigator = MenuNavigator(load_board(obz(tmp_path / "set.obz", pages)))
    assert walk(navigator, "I", "abc", "h", "h", "backspace", "i")[1].written == "I hi"
    assert walk(navigator, "clear")[0].typed == "\b" * 4
    assert walk(navigator, "undo", "speak")[1].outcome.said == "I hi"
    assert (
        not walk(navigator, "speak")[1].outcome.done and "abc" in walk(navigator, "home")[1].labels
    )


def test_what_is_not_in_the_file_is_left_out_and_named(tmp_path):
    (tmp_path / "secret.png").write_bytes(png("blue"))
    inline = f"data:image/png;base64,{base64.b64encode(png()).decode()}"
    images = [{"data": inline}, {"url": "http://127.0.0.1:9/a.png"}, {"path": "../secret.png"}]
    images = [{"id": n, **each} for n, each in enumerate([*images, {"path": "page.html"}])]
    buttons = [{"label": "abcd"[n], "image_id": str(n), "sound_id": 0} for n in range(4)]
    buttons += [{"label": "far", "load_board": {"url": "x"}}, {"label": "odd", "action": ":beep"}]
    root = sheet(*buttons, images=images, sounds=[{"id": "0", "path": "a.wav"}])
    files = {"0.obf": root, "page.html": "<script>", "a.wav": wav(), "../out.txt": "x"}
    board = load_board(obz(tmp_path / "set.obz", files))
    assert sorted(each.content for each in board.media.values()) == sorted([png(), wav()])
    assert [note.partition(": ")[2] for note in board.notes] == ["b, c, d.", "far.", "odd."]
    assert sorted(each.name for each in tmp_path.iterdir()) == ["secret.png", "set.obz"]
    check_export(board, tmp_path / "again.obz")


def test_a_menus_own_pictures_stay_in_its_folder(tmp_path):
    (tmp_path / "secret.png").write_bytes(png())
    (folder := tmp_path / "ada").mkdir()
    (folder / "tea.png").write_bytes(png("blue"))
    (folder / "link.png").symlink_to(tmp_path / "secret.png")
    names = ["tea.png", "../secret.png", "link.png", "gone.png", "m.toml"]
    options = ", ".join(f'{{ label = "{name}", image = "{name}" }}' for name in names)
    (folder / "m.toml").write_text(f"version = 1\noption = [{options}]")
    board = load_board(folder / "m.toml")
    assert list(board.media) == ["tea.png"] and len(board.notes) == 4
    write_obz(board, tmp_path / "m.obz")
    (tea, *others), media = (back := load_board(tmp_path / "m.obz")).menu.options, back.media
    assert media[tea.image].content == png("blue")
    assert others == [structs.replace(each, image=None) for each in board.menu.options[1:]]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"0.obf": sheet("a"), "filler": bytes(20_000)}, "would unpack to over"),
        ({"0.obf": "{"}, "truncated"),
        ({"0.obf": sheet({"label": "a", "hidden": True})}, "no option"),
        ({"0.obf": "[" * 5000}, "Expected `object`"),
    ],
)
def test_a_faulty_board_is_refused_with_its_cause(files, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(open_board, "MAX_BYTES", 10_000)
    with pytest.raises(InputError, match=f"{cause}.*export it again"):
        load_board(obz(tmp_path / "set.obz", files))


@pytest.mark.slow
def test_the_command(cli, tmp_path):
    cli("export", "talk", "--obz", "talk.obz")
    assert load_board(tmp_path / "talk.obz").menu == load_board("talk").menu
    assert "--obz" in cli("export", "talk", code=2).stderr
    assert "--overwrite" in cli("export", "phrases", "--obz", "talk.obz", code=2).stderr
    assert load_board(tmp_path / "talk.obz").menu == load_board("talk").menu
    cli("export", "phrases", "--obz", "talk.obz", "--overwrite")
    assert load_board(tmp_path / "talk.obz").menu == load_board("phrases").menu
