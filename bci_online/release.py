"""The number of this release. The package's metadata take it from here."""

VERSION = "1.3.0"
