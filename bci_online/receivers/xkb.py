"""Which keys type a character under X11, with the layout and the locks as they are now.

pynput knows only the first layout's plain keys, and fakes the rest in a way that games skip.
"""

import ctypes
import unicodedata
from collections.abc import Iterator
from ctypes import byref, c_uint, c_ulong, c_void_p

_CORE_KEYBOARD = 0x100
_SHIFT, _ALT_GR = 0xFFE1, 0xFE03  # keysyms
_CAPS_LOCK = 2  # a modifier's mask
_KEYCODES = range(8, 256)
# The keysyms from dead_grave on, each as the accent that it puts on the next letter.
_FIRST_DEAD = 0xFE50
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0328"
_ACCENTS += "\u0345\u3099\u309a\u0323\u0309\u031b"
_ALONE = {"`": "\u0300", "'": "\u0301", "^": "\u0302", "~": "\u0303", '"': "\u0308"}


def keysyms(character: str) -> set[int]:
    """Most characters beyond Latin-1 have a name in X11, besides their Unicode number."""
    from pynput._util.xorg_keysyms import SYMBOLS

    named = {keysym for keysym, meaning in SYMBOLS.values() if meaning == character}
    return named | {ord(character) | 0x1000000 * (ord(character) > 0xFF)}


def composed(character: str) -> Iterator[list[set[int]]]:
    """Ways to make `character`: the keysyms of dead keys, and then those of a letter."""
    spelt = f" {_ALONE[character]}" if character in _ALONE else character
    letter, *accents = list(unicodedata.normalize("NFD", spelt))
    if not accents or not set(accents) <= set(_ACCENTS):
        return
    dead = {each: {_FIRST_DEAD + _ACCENTS.index(each)} for each in reversed(accents)}
    yield [*dead.values(), keysyms(letter)]
    for accent, key in dead.items():  # in Vietnamese, a tone goes on a vowel that has a mark
        rest = unicodedata.normalize("NFC", letter + "".join(accents).replace(accent, ""))
        if len(rest) == 1:
            yield [key, keysyms(rest)]


def keycodes(wanted: set[int]) -> list[int]:
    """The modifiers and then the key that give one of these keysyms, or nothing."""
    x11 = ctypes.CDLL("libX11.so.6")
    x11.XOpenDisplay.restype = c_void_p
    # A connection keeps the layout that it first saw, and ends the process if its display goes.
    if not (display := c_void_p(x11.XOpenDisplay(None))):
        raise OSError("its display has gone")
    try:
        state = ctypes.create_string_buffer(32)  # an XkbStateRec
        x11.XkbGetState(display, _CORE_KEYBOARD, state)
        group, locks = state.raw[0], state.raw[9]

        def find(wanted: set[int], modifiers: int = 0) -> int:
            used, keysym, lower = c_uint(), c_ulong(), c_ulong()
            for code in _KEYCODES:
                mask = group << 13 | locks | modifiers
                if x11.XkbLookupKeySym(display, code, mask, byref(used), byref(keysym)):
                    if locks & _CAPS_LOCK & ~used.value:  # programs then make it a capital
                        x11.XConvertCase(keysym, byref(lower), byref(keysym))
                    if keysym.value in wanted:
                        return code
            return 0

        for held in ([], [_SHIFT], [_ALT_GR], [_SHIFT, _ALT_GR]):
            modifiers = sum(x11.XkbKeysymToModifiers(display, c_ulong(each)) for each in held)
            if all(codes := [*(find({each}) for each in held), find(wanted, modifiers)]):
                return codes
        return []
    finally:
        x11.XCloseDisplay(display)
