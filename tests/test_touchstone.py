import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st

import polewright as pw

ROWS = "1.5 0.11 -0.1 0.21 -0.2 0.12 -0.3 0.22 -0.4\n2.5 0.51 0.1 0.61 0.2 0.52 0.3 0.62 0.4\n"
CLEAN = "! 25 °C\n# GHz S RI R 50\n" + ROWS
VALUES = [
    [[0.11 - 0.1j, 0.12 - 0.3j], [0.21 - 0.2j, 0.22 - 0.4j]],
    [[0.51 + 0.1j, 0.52 + 0.3j], [0.61 + 0.2j, 0.62 + 0.4j]],
]
V2 = "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="data.s2p"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return pw.read(tmp_path / name)

    return read


AS_SAVED = {
    "clean": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last break": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "tabs": CLEAN.replace(" ", "\t"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "upper case": CLEAN.upper(),
    "decimal commas": CLEAN.replace(".", ","),
    "commas between": "# GHz S RI R 50\n" + ROWS.replace(" ", ","),
    "typeset minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "fortran": CLEAN.replace("1.5", "0.15D+01"),
    "comments": CLEAN.replace("\n", " ! note\n\n!\n"),
    "options reordered": "# R 50.0 RI S GHz\n" + ROWS,
    "options glued": "#GHZ SRI R50\n" + ROWS,
    "options defaulted": "# RI\n" + ROWS,
    "second option line": "# GHz S RI R 50\n# Hz Y DB R 1\n" + ROWS,
    "bare mark first": "#\n" + CLEAN,
    "impedance remark": "! Port Impedance 50\n" + CLEAN,
    "descending": "# RI\n" + "".join(reversed(ROWS.splitlines(keepends=True))),
    "repeated row": CLEAN + ROWS.splitlines()[-1],
    "wrapped": CLEAN.replace(" 0.12", "\n0.12").replace(" 0.52", "\n0.52"),
    "noise block": CLEAN + "1.5 0.7 0.6 69 0.38\n",
    "version 2": V2 + "[Two-Port Data Order] 21_12\n[Network Data]\n" + ROWS + "[End]\nmore",
    "information": V2 + "[Begin Information]\n[Any] text\n[End Information]\n" + ROWS,
    "noise data": V2 + "[Network Data]\n" + ROWS + "[Noise Data]\n4 0.7 0.6 69 19\n",
    **{
        name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp850"]
    },
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, form):
    data = read(AS_SAVED[form])
    assert data.frequencies.tolist() == [1.5e9, 2.5e9]
    assert data.values.tolist() == VALUES
    assert data.reference_impedance.tolist() == [50, 50]


@pytest.mark.parametrize("name", ["A.S2P", "a.s2p.txt", "a.txt", "a"])
def test_the_port_count_comes_from_the_name_or_the_data(read, name):
    assert read(CLEAN, name).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "hertz", "value"),
    [
        ("#\n2 0.5 90", 2e9, 0.5j),
        ("# kHz DB\n2 -20 180", 2e3, -0.1),
        ("# MHz DB\n2 -inf 0", 2e6, 0),
        ("# Hz RI\n0 0.25 0", 0, 0.25),
    ],
)
def test_units_and_number_forms(read, text, hertz, value):
    data = read(text, "a.s1p")
    assert data.frequencies.tolist() == [hertz]
    assert data.values.item() == pytest.approx(value)


@pytest.mark.parametrize(
    ("head", "kind", "value"),
    [
        ("# Z RI R 75", "Z", 150),
        ("# Y RI R 75", "Y", 2 / 75),
        ("[Version] 2.0\n# Z RI R 75", "Z", 2),
        ("# Z RI R 75\n[Number of Ports] 1", "Z", 2),
        ("[Version] 2.1\n# Y RI R 75", "Y", 2),
    ],
)
def test_only_version_1_normalises_y_and_z(read, head, kind, value):
    data = read(head + "\n1 2 0\n", "a.s1p")
    assert (data.kind, data.values.item()) == (kind, pytest.approx(value))


def test_what_may_change_the_datas_meaning_gets_a_note(read):
    assert read(CLEAN).notes == ()
    assert "line 2 is ignored" in read(AS_SAVED["second option line"]).notes[0]
    assert "mixed-mode" in read("! Freq Sdd11 Scd11\n" + CLEAN).notes[0]


def test_two_port_order_12_21(read):
    data = read(V2 + "[Two-Port Data Order] 12_21\n" + ROWS)
    assert data.values.swapaxes(1, 2).tolist() == VALUES


@pytest.mark.parametrize(
    ("form", "entries"), [("Upper", [11, 12, 13, 22, 23, 33]), ("Lower", [11, 12, 22, 13, 23, 33])]
)
def test_triangular_matrices_and_references_over_several_lines(read, form, entries):
    head = f"[Version] 2.0\n# RI\n[Number of Ports] 3\n[Matrix Format] {form}\n"
    head += "[Reference] 10\n20 ! second\n0.1\n[Network Data]\n"
    data = read(head + "1 " + "\n".join(f"{entry} 0" for entry in entries), "a.ts")
    assert data.values[0].tolist() == [[11, 12, 13], [12, 22, 23], [13, 23, 33]]
    assert data.reference_impedance.tolist() == [10, 20, 0.1]


@pytest.mark.parametrize("ports", [1, 2, 3, 5, 12])
@pytest.mark.parametrize("form", ["ri", "ma", "db"])
def test_files_written_by_scikit_rf(tmp_path, ports, form):
    values = np.random.default_rng(ports).normal(size=(3, ports, ports, 2)) @ [1, 1j]
    network = skrf.Network(f=[1, 2, 3], f_unit="MHz", s=values, z0=75)
    network.write_touchstone(tmp_path / "a", form=form)
    data = pw.read(tmp_path / f"a.s{ports}p")
    assert data.values == pytest.approx(values)
    assert data.reference_impedance.tolist() == [75] * ports


def test_port_impedance_comments_replace_the_option_line(read):
    row = "{} 0 0\n! Gamma 0 1\n! Port Impedance{} 0\n"
    assert read("# RI\n" + row.format(1, 1), "a.s1p").reference_impedance.tolist() == [1]
    with pytest.warns(UserWarning, match="renormalised"):
        data = read("# RI\n" + row.format(1, 150) + row.format(2, 450), "a.s1p")
    assert data.values.ravel() == pytest.approx([0.5, 0.8])


EXPONENTS = "# RI\n" + "".join(f"{k} {' 1.25e-03' * 8}\n" for k in range(12))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (b"PK\x03\x04\0\0\0\x08zip", "binary"),
        ("! only\n# GHz\n", "line 2: .*no data"),
        ("<html>\n<body>", "line 1: .*web page"),
        (ROWS, "line 1: .*no option line"),
        (CLEAN[:-10], "line 4: 7 numbers, but a 2-port row has 9. Is the file cut short"),
        (CLEAN[:-19], "line 4: 5 numbers"),
        (EXPONENTS[:-2], "line 13: .*stops half-way"),
        (CLEAN.replace(" -0.4", ""), "line 3: 8 numbers"),
        (CLEAN.replace("0.61", "NaN"), "line 4: nan"),
        (CLEAN.replace("0.61", "O.61"), "line 4: 'O.61' is not a number"),
        (CLEAN.replace("2.5", "-2.5"), "line 4: .*frequency"),
        ("# RI\n1 0 0\n2 0 0\n3 0 0\n", "1-port data"),
        ("# GHz S XY\n" + ROWS, "line 1: .*not an option line"),
        ("# 2024\n" + CLEAN, "line 1: .*not an option line"),
        (CLEAN + "# MHz S DB\n5000" + " -3 0" * 4, "line 5: the options change"),
        ("# GHz\n1" + " -3 0" * 4, "line 2: .*not MA"),
        (CLEAN + "3 0 0 0 0\n4 0 0 0 0\n", "line 5: 5 numbers"),
        (CLEAN.replace("0.61", "9.91e37"), "line 4: 9.91e"),
        ("# R 0\n" + ROWS, "line 1: .*above 0"),
        ("# H RI\n" + ROWS, "H parameters"),
        (V2 + "[Mixed-Mode Order] D1,2 C1,2\n" + ROWS, "line 4: mixed-mode"),
        (V2 + "[Number of Frequencies] 3\n" + ROWS, "after 2 frequencies"),
        (V2 + "[Reference] 50\n[Network Data]\n" + ROWS, "1 reference impedances for 2"),
        (V2.replace("] 2\n", "] 1000000\n") + ROWS, "1000000-port row"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_line_and_cause(read, content, cause):
    with pytest.raises(pw.InputError, match=r"data\.s2p: .*" + cause):
        read(content)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    with pytest.raises(pw.InputError, match="no such file"):
        pw.read(tmp_path / "absent.s2p")
    with pytest.raises(pw.InputError, match="cannot be read"):
        pw.read(tmp_path)


@settings(max_examples=200)
@given(st.integers(0, 150), st.integers(0, 30), st.text("0123456789.,-e !#[]\n;R", max_size=6))
def test_a_damaged_file_gives_finite_data_or_an_input_error(tmp_path_factory, start, cut, insert):
    text, path = AS_SAVED["version 2"], tmp_path_factory.getbasetemp() / "damaged.s2p"
    path.write_text(text[:start] + insert + text[start + cut :])
    try:
        data = pw.read(path)
    except pw.InputError:
        return
    assert np.isfinite(data.values).all()
