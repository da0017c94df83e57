"""Tables as people save them."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pardist
from pardist._materials.band_table import read_band_table

HEADER = "heat_capacity,group_velocity,tau_resistive\n"
ROWS = "1500000,2000.5,1.0e-12\n250.25,6000,3e-9\n"
PLAIN = HEADER + ROWS
GIFTBTE = "2.0005e+03 1.0e-12 1.5e+06 0.5 0.5 \n6.0e+03 3.0e-09 2.5025e+02 0.5 0.5 \n"


def read(text, encoding="utf-8"):
    Path("t.csv").write_bytes(text.encode(encoding))
    bands = read_band_table(Path("t.csv"), []).bands
    return np.column_stack([bands.capacity, bands.speed, bands.resistive_rate])


FORMS = {
    "plain": PLAIN,
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "   "),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "title and gaps": "Silicon: heat capacity, group velocity\n\n"
    + HEADER
    + ",,\n"
    + ROWS
    + "\n\n",
    "header in a comment": "# " + PLAIN.replace(",", " "),
    "upper case": PLAIN.upper(),
    "Fortran": PLAIN.replace("1.0e-12", "1.0D-12"),
    "quoted": '"Heat Capacity","Group Velocity","tau"\n1500000,"2000.5","1e-12"\n250.25,6000,3e-9',
    "units": "tau (ps),v [km/s],C (MJ/(m^3 K))\n1,2.0005,1.5\n3000,6,0.00025025\n",
    "spaced": "tau (ps)  group velocity [km/s] C [J/m3/K]\n1 2.0005 1.5e6\n3000 6 250.25",
    "units row": "C,v,tau\nJ/m^3/K,m/s,ps\n1.5e6,2000.5,1\n250.25,6000,3000\n",
    "free paths": "C,v,mfp/nm\n1.5e6,2000.5,2.0005\n250.25,6000,18000\n",
    "others": "," + HEADER[:-1] + ",branch\n0,1.5e6,2000.5,1e-12,T\n1,250.25,6000,3e-9,L\n",
    "GiftBTE": GIFTBTE,
    "GiftBTE with a title": "Silicon\n" + GIFTBTE,
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_same_bands(form, encoding):
    expected = [[1.5e6, 2000.5, 1e12], [250.25, 6000, 1 / 3e-9]]
    np.testing.assert_allclose(read(FORMS[form], encoding), expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            PLAIN.replace("6000", "-6000"),
            r"t\.csv:3: column 2 \(group_velocity\): must be zero or more",
        ),
        (PLAIN.replace("3e-9", "0"), r":3: column 3 .*greater than 0"),
        (PLAIN.replace("3e-9", "nan"), r":3: column 3 .*'nan' is not a number"),
        (PLAIN.replace("3e-9", ""), r":3: column 3 .*is empty"),
        (PLAIN.replace("250.25", "#N/A"), r":3: column 1 .*not a number"),
        (PLAIN.replace(".", ","), r":2: has 5 values where 3 are expected"),
        (
            PLAIN.replace(",", ";").replace("250.25", "250,25"),
            r":3: column 1 .*mixes points and commas",
        ),
        ("C\tv\ttau\n1,500\t2,000\t1e-12\n", r":2: column 1 .*thousands separator"),
        ("C,v,tau,tau_normal\n1,1,1,1\n", r":1: column 3 .*may or may not include normal"),
        ("C,v,tau_r,tau_nromal\n1,1,1,1\n", r":1: column 4 .*did you mean 'tau_normal'"),
        ("C,v,speed,tau\n1,1,1,1\n", r":1: column 3 .*second column"),
        ("C,v,tau (nm)\n1,1,1\n", r":1: column 3 .*wrong dimension"),
        ("C,v\n1,1\n", "no column gives the scattering"),
        (ROWS, "found no header"),
        ("a b c d e\n" + GIFTBTE, "found no header"),
        ("x" + GIFTBTE, "found no header"),
        ("name,C,v,tau\nLA,1,2,3\nTA,4,5,7\nTotal,5,7,10\n", r":4: the row 'Total' is a summary"),
        ("name,C,v,tau\nLA,1,2,3\nAverage (all),1,2,3\nTA,4,5,7\n", ":3: the row 'Average"),
        ("name,C,v,tau\nLA,1,2,3\nTA,4,5,7\nΣ,5,,\n", ":4: the row 'Σ'"),
        ("C,v,tau\n1.004,2,3\n4,5,7\n5,7,10\n", ":4: this row is the sum of the others"),
        ("5 7 10 0 0\n1 2 3 0 0\n4 5 7 0 0\n", ":1: this row is the sum of the others"),
        (HEADER, "no rows"),
        ("", "found no header"),
    ],
)
def test_what_is_ambiguous_or_unphysical_is_refused(text, message):
    with pytest.raises(pardist.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("last", "is_suspect"), [("5,3,4", True), ("2.5,3.5,5", True), ("6,3,4", False)]
)
def test_a_row_that_may_be_a_summary_is_named(last, is_suspect):
    Path("t.csv").write_text(f"C,v,tau\n1,2,3\n4,5,7\n{last}\n")
    warnings = []
    assert len(read_band_table(Path("t.csv"), warnings).bands) == 3
    assert [w[:8] for w in warnings] == ["t.csv:4:"] * is_suspect


@given(
    st.lists(st.tuples(*[st.floats(1e-15, 1e9)] * 3), min_size=1, max_size=2),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), ("|", ".")]),
    st.permutations([0, 1, 2]),
)
def test_any_table_reads_back_exactly(rows, marks, order):
    cells = [
        HEADER.strip().split(","),
        *([f"{x:.16e}".replace(".", marks[1]) for x in row] for row in rows),
    ]
    text = "\n".join(marks[0].join(row[n] for n in order) for row in cells)
    np.testing.assert_array_equal(read(text), [(c, v, 1 / tau) for c, v, tau in rows])


@settings(max_examples=400)
@given(
    st.sampled_from(list(FORMS.values())),
    st.integers(0, 120),
    st.integers(0, 3),
    st.text(max_size=4),
)
def test_a_damaged_table_is_physical_or_refused(text, at, lost, gained):
    try:
        values = read(text[:at] + gained + text[at + lost :])
    except pardist.InputError as error:
        assert str(error).startswith("t.csv")
    else:
        assert np.isfinite(values).all() and (values >= 0).all()
