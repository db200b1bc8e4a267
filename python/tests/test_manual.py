import re
import shutil

import pytest


@pytest.mark.parametrize(
    "name", ["README.md", *(f"docs/using/{page}.md" for page in ["tasks", "python", "schedule", "secure"])]
)
def test_the_manuals_examples_run(examples, name):
    shutil.copytree(examples, "examples")
    blocks = re.findall(r"^```python\n(.*?)^```$", (examples.parent / name).read_text(), re.MULTILINE | re.DOTALL)
    assert blocks
    exec("import coneflow\n" + blocks[0].replace("sample=1000", "sample=10"), {})
