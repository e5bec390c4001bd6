"""A copy of the package that a test may edit and run."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from support.paths import ROOT


class EditablePackage:
    def __init__(self, folder):
        self.root = Path(shutil.copytree(ROOT / "ride", Path(folder) / "ride"))

    def replace(self, name, old, new):
        text = (self.root / name).read_text()
        assert old in text
        (self.root / name).write_text(text.replace(old, new, 1))

    def append(self, name, text):
        with (self.root / name).open("a") as file:
            file.write(text)

    def text(self, *words):
        environment = os.environ | {"PYTHONPATH": str(self.root.parent)}
        command = [sys.executable, "-P", "-m", "ride", *map(str, words)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def json(self, *words):
        return json.loads(self.text(*words, "--json"))
