import re
import shutil

import pytest


@pytest.mark.parametrize("name", ["README.md", "docs/tasks.md", "docs/python.md", "docs/schedule.md"])
def test_the_manuals_examples_run(examples, name):
    shutil.copytree(examples, "examples")
    blocks = re.findall(r"^```python\n(.*?)^```$", (examples.parent / name).read_text(), re.MULTILINE | re.DOTALL)
    assert blocks
    exec("import coneflow\n" + blocks[0].replace("sample=1000", "sample=10"), {})
