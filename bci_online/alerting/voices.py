"""The voices on this computer. Each utterance is made by a process of its own."""

import importlib.util
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bci_online.errors import InputError
from bci_online.storage import home_file, move
from bci_online.wording import installing

SECONDS = 60  # for one utterance
NEURAL = re.compile(r"[a-z]{2,3}_[A-Z]{2}-\w+-\w+")  # as in en_US-ljspeech-medium
_SAPI = "Add-Type -AssemblyName System.Speech; $s = New-Object Speech.Synthesis.SpeechSynthesizer; "
_SAPI += "[Console]::InputEncoding = [Console]::OutputEncoding = [Text.UTF8Encoding]::new($false); "
_POWERSHELL = ("powershell", "-NoProfile", "-Command")


class Engine(NamedTuple):
    """A system's own voices."""

    listing: tuple[str, ...]  # a command
    line: str  # the pattern of a voice in its output
    speaking: tuple[str, ...]  # a command that reads the text, with {voice} and {file} to fill in
    remedy: str


ENGINES = {
    "win32": Engine(
        (*_POWERSHELL, _SAPI + "$s.GetInstalledVoices().VoiceInfo | "
         "% { $_.Culture.Name + ' ' + $_.Name }"),
        r"(?P<language>\S+) (?P<name>.*\S)",
        (*_POWERSHELL, _SAPI + "$s.SelectVoice($env:voice); $s.SetOutputToWaveFile($env:file); "
         "$s.Speak([Console]::In.ReadToEnd()); $s.Dispose()"),
        "Add one in Settings, under Time & language, Speech.",
    ),
    "darwin": Engine(
        ("say", "-v", "?"),
        r"(?P<name>.*?) +(?P<language>[a-z]{2,3}_\w+) +#",
        ("say", "-v", "{voice}", "-o", "{file}", "--data-format=LEI16@22050"),
        "Add one in System Settings, under Accessibility, Spoken Content.",
    ),
    "linux": Engine(
        ("espeak-ng", "--voices"),
        r" *\d+ +(?P<name>(?P<language>\S+))",
        ("espeak-ng", "-v", "{voice}", "-w", "{file}", "--stdin"),
        "Install the package espeak-ng, with the system's software centre.",
    ),
}  # fmt: skip
ENGINE = ENGINES.get(sys.platform, ENGINES["linux"])


class Voice(NamedTuple):
    name: str
    command: tuple[str, ...] = ENGINE.speaking

    def wav(self, text: str) -> bytes | None:
        """The bytes of a WAV file, or None if the voice has failed."""
        with suppress(OSError, subprocess.SubprocessError), tempfile.TemporaryDirectory() as folder:
            parts = {"voice": self.name, "file": str(file := Path(folder, "said.wav"))}
            command = [parts.get(word.strip("{}"), word) for word in self.command]
            _run(command, text, **parts)
            return file.read_bytes()
        return None


def _run(command: Sequence[str], text: str = "", **variables: str) -> str:
    env = os.environ | {"PYTHONUTF8": "1"} | variables
    given = text.encode(errors="replace")
    done = subprocess.run(command, input=given, env=env, capture_output=True, timeout=SECONDS)
    done.check_returncode()
    return done.stdout.decode(errors="replace")


def system_voices(language: str) -> list[str]:
    """The names of those that speak `language`, as in `pt` or `pt-BR`, the nearest first."""
    try:
        found = filter(
            None, (re.match(ENGINE.line, line) for line in _run(ENGINE.listing).splitlines())
        )
    except (OSError, subprocess.SubprocessError):
        return []
    wanted = _parts(language)
    spoken = [(_parts(each["language"]), each["name"]) for each in found]
    own = [
        (parts != wanted, parts[1:] != ["us"], len(parts), name)
        for parts, name in spoken
        if parts[0] == wanted[0]
    ]
    return [name for *_, name in sorted(own, key=lambda each: each[:3])]


def no_voice(language: str) -> str:
    return f"This computer has no voice for the language {language}. {ENGINE.remedy}"


def find_voice(language: str, name: str | None = None) -> Voice | None:
    """A voice of `language`: the one called `name`, or else the system's, if it has one."""
    if name and (name.endswith(".onnx") or NEURAL.fullmatch(name)):
        return _neural(language, name)
    names = system_voices(language)
    if name and name not in names:
        raise InputError(
            f"--voice {name} is no voice of the language {language}. Give a Piper voice, such as "
            f"en_US-ljspeech-medium or its .onnx file, or one of: {', '.join(names) or 'none'}."
        )
    return Voice(name or names[0]) if names else None


def _neural(language: str, name: str) -> Voice:
    if not importlib.util.find_spec("piper"):
        raise InputError(f"--voice {name} needs Piper. Run: {installing('piper-tts')}")
    model = Path(name) if name.endswith(".onnx") else _downloaded(name)
    try:
        model.stat()
        spoken = json.loads(Path(f"{model}.json").read_bytes())["espeak"]["voice"]
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError(
            f"--voice {name} cannot be read. A Piper voice is an .onnx file with its .onnx.json."
        ) from None
    if _parts(spoken)[0] != _parts(language)[0]:
        raise InputError(
            f"--voice {name} speaks {spoken}, and the board {language}. Choose another voice, or "
            "give --language."
        )
    return Voice(
        str(model.absolute()), (sys.executable, "-m", "piper", "-m", "{voice}", "-f", "{file}")
    )


def _downloaded(name: str) -> Path:
    from piper.download_voices import download_voice

    if not (folder := home_file("voices", name, "")).is_dir():
        try:
            (partial := folder.with_suffix(".partial")).mkdir(0o700, parents=True, exist_ok=True)
            download_voice(name, partial, force_redownload=True)
            move(partial, folder)
        except (OSError, ValueError) as error:
            raise InputError(
                f"The voice {name} cannot be fetched ({error}). Check its name and the network."
            ) from None
    return folder / f"{name}.onnx"


def _parts(language: str) -> list[str]:
    return re.split("[-_]", str(language).lower())
