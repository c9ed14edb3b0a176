from pathlib import Path

import pytest

from ktarma.core.errors import InputError
from ktarma.pipeline.config.yaml_files import check_setting, check_yaml_file, for_snakemake


def chain(count, link):
    """Each line refers to the one above."""
    lines = (f"a{n}: &a{n} {link.replace('@', f'*a{n - 1}')}" for n in range(1, count))
    return "\n".join(["a0: &a0 {x: 1}", *lines])


REFUSED = {
    "cycle": ("name: a\nzones: &z {count: [*z]}", r"line 2: the alias \*z is part of its own"),
    "lists": (chain(30, "[@, @, @]"), "aliases repeat more than 10,000 characters"),
    "merges": (chain(30, "{<<: [@, @, @]}"), "aliases repeat more than"),
    "long text": (f"a: &a {'x' * 6000}\nb: [*a, *a]", "aliases repeat more than"),
    "deep by aliases": (chain(30, "[@]"), "line 20: values are nested more than 20 deep"),
    "deep lists": ("a: " + "[" * 5000 + "]" * 5000, "nested more than 20 deep"),
    "deep mappings": ("{a: " * 5000 + "1" + "}" * 5000, "nested more than 20 deep"),
    "deep blocks": ("a:\n" + "- " * 5000 + "1", "nested more than 20 deep"),
    "large": ("a: " + "x" * 10**6, "over 1 MB"),
}


@pytest.mark.parametrize(("text", "said"), REFUSED.values(), ids=REFUSED)
def test_yaml_without_end_is_refused(tmp_path, text, said):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"mine\.yaml.*{said}"):
        check_yaml_file(tmp_path / "mine.yaml")


def test_a_value_after_config_has_the_same_limits():
    check_setting("name=[unclosed")  # Snakemake's to judge
    with pytest.raises(InputError, match=r"--config zones.*its own value"):
        check_setting("zones=&z [*z]")


def test_ordinary_aliases_and_20_levels_pass(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text("a: &a {source: file}\nb: [{<<: *a, lag: 1}, *a]\nc: " + "[" * 19 + "]" * 19)
    assert for_snakemake(path) == path


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_reaches_snakemake_as_utf_8(tmp_path, monkeypatch, encoding):
    monkeypatch.chdir(tmp_path)
    Path("mine.yaml").write_text("\ufeffname: Kāngra\n", encoding=encoding)
    assert for_snakemake(Path("mine.yaml")).read_text("utf-8") == "name: Kāngra\n"
