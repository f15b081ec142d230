import logging
from math import pi

import pytest
from openpyxl import Workbook

from gridform.errors import InputError
from gridform.io.readers.sections import read_sections
from gridform.model.sections import Material

STEEL = Material(210e6)  # kN and m
METRES = {"length_unit": "m"}
IPE = """European I-sections

Designation;G;h;b;tw;tf;d;A;Iy;Wel,y;Wpl,y;iy;Avz;Iz;Wel,z;iz;It
;kg/m;mm;mm;mm;mm;mm;cm²;cm⁴;cm³;cm³;cm;cm²;cm⁴;cm³;cm;cm⁴
IPE 200;22,4;200;100;5,6;8,5;159;28,5;1 943;194;221;8,26;14,0;142;28,5;2,24;6,98
IPE 100;8,1;100;55;4,1;5,7;74,6;10,3;171;34,2;39,4;4,07;5,08;15,9;5,79;1,24;1,20
Source: a catalogue
"""


@pytest.fixture
def read(saved):
    return lambda text, **options: read_sections(saved("table.csv", text), STEEL, **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_catalogue_in_mixed_units(read, caplog, encoding):
    with caplog.at_level(logging.INFO, "gridform.io"):
        small, large = read(IPE.encode(encoding), **METRES)
    assert (small.name, large.name, large.shape) == ("IPE 100", "IPE 200", "i_beam")
    assert list(large.dimensions.values()) == [0.2, 0.1, 0.0056, 0.0085]
    assert (large.area, large.inertia_y, large.inertia_z) == (28.5e-4, 1943e-8, 142e-8)
    assert (large.modulus_y, large.modulus_z, large.torsion_constant) == (194e-6, 28.5e-6, 6.98e-8)
    assert large.shear_area_z is None
    assert "not used: 'G', 'd', 'Wpl,y', 'iy', 'Avz', 'iz'" in caplog.text


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("diameter,thickness\n0.0603,0.004", {}),
        ("D,t,price\n60.3,4,12", {"scale": 0.001}),
        ("D [mm],t [mm]\n60.3,4", {"scale": 0.001}),
        ("D [mm] t [mm]\n60.3 4", METRES),
        ("D_cm,Wall thickness t in mm\n6.03,4", METRES),
        ("Diameter (D) [cm],t\n6.03,4", {"scale": 0.001, **METRES}),
        ("Diameter\tThickness\nD\tt\n(mm)\t(mm)\n60.3\t4", METRES),
        ("Sizes in mm\nOD;wall\n60,3;4", {"scale": 0.001}),
    ],
)
def test_ways_to_write_a_tube(read, text, options):
    (tube,) = read(text, **options)
    assert tube.name == "tube 0.0603 x 0.004"
    assert tube.area == pytest.approx(pi * 0.0563 * 0.004)


def test_american_axes_and_inches(read):
    text = "Shape,W,A,d,bf,tw,tf,Ix,Zx,Sx,Iy\nW12X26,26,7.65,12.2,6.49,0.23,0.38,204,37.2,33.4,17.3"
    (beam,) = read(text)
    assert (beam.name, beam.shape, beam.inertia_y, beam.inertia_z) == (
        "W12X26",
        "i_beam",
        204,
        17.3,
    )
    assert read("A [in2]\n1", length_unit="mm")[0].area == pytest.approx(645.16)


def test_multipliers_and_a_title_split_by_its_comma(read):
    (one,) = read("A [mm2],Wel,y [10³ mm³],Iy (mm4 x10^4)\n2850,194,1943", **METRES)
    assert (one.shape, one.modulus_y, one.inertia_y) == ("other", 194e-6, 1943e-8)


def test_a_radius_of_gyration_is_no_second_moment(read):
    assert read("A,iy\n28.5,8.26")[0].inertia_y is None
    assert read("A [CM2],IY [CM],IY [CM4]\n28.5,8.26,1943", length_unit="cm")[0].inertia_y == 1943


def test_a_box_section_is_not_a_solid_one(read):
    (box,) = read("h,b,t,A,I,Wel\n100,100,5,1870,2.79e6,55.9e3", scale=0.001)
    assert (box.shape, box.inertia_z, box.modulus_y) == ("other", 2.79e-6, 55.9e-6)


def test_cables(read):
    (rope,) = read("d [mm],A [mm2],MBL [N]\n20,240,380000", force_unit="kN", **METRES)
    assert (rope.shape, rope.area, rope.breaking_load) == ("cable", 240e-6, 380)
    assert rope.dimensions["fill"] == pytest.approx(2.4 / pi)
    (rope,) = read("d,fill [%],MBL\n20,75,380", scale=0.001)
    assert (rope.area, rope.breaking_load) == (pytest.approx(75e-6 * pi), 380)


def test_several_shapes_and_repeated_names(read):
    found = read("name,shape,D,t,b,h,curve\nP,CHS,9,1,,,A\nP,round,2,,,,\n,rectangle,,,2,3,d")
    assert [(each.name, each.shape, each.buckling_curve) for each in found] == [
        ("P (line 3)", "round", "c"),
        ("rectangle 2 x 3", "rectangle", "d"),
        ("P (line 2)", "tube", "a"),
    ]


def test_a_workbook(tmp_path):
    book, path = Workbook(), tmp_path / "stock.xlsx"
    for name, width in (("Oak", 50), ("Pine", 75)):
        sheet = book.create_sheet(name)
        for row in (["Timber"], [None, "b", "d"], [None, "mm", "mm"], [None, width, 200]):
            sheet.append(row)
    book.save(path)
    assert read_sections(path, STEEL, sheet="Pine", **METRES)[0].area == pytest.approx(0.015)
    with pytest.raises(InputError, match="'Oak', 'Pine' each hold sections"):
        read_sections(path, STEEL)
    with pytest.raises(InputError, match="Did you mean 'Pine'"):
        read_sections(path, STEEL, sheet="pine")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (IPE, {}, "line 3: .* mm and cm. Give length_unit"),
        (IPE, {"scale": 0.001}, "Give length_unit"),
        ("D [cm],t [cm]\n6,1", {"scale": 0.001}, "scale=0.001 does not settle"),
        ("D [mm],t [mm]\n60,4", {"scale": 0.01, **METRES}, "does not turn into m"),
        ("D [mm],t\n60,4", METRES, "no unit for 't'"),
        ("D [mm],t [mm]\ncm,cm\n6,1", METRES, "cannot have the unit 'mm cm'"),
        ("D,t\n[yd],[yd]\n6,1", METRES, "cannot have the unit 'yd'"),
        ("A [cm]\n6", METRES, "cannot have the unit 'cm'"),
        ("A [mm2],Iy [104 mm4]\n2850,1943", METRES, "cannot have the unit"),
        ("D,t\n60,4\nin,in\n2,0.2", {}, "line 3: the column 'D' has 'in'"),
        ("D,t,unit\n60,4,mm", {}, "units by row"),
        ("All sizes in mm\nD,t\n60,4", {}, "line 1: this mentions mm"),
        ("D,t\n60,4", METRES, "not plausible"),
        ("D,MBL [kN]\n0.02,380", {}, "Give force_unit"),
        ("D,MBL\n0.02,380000", {}, "'MBL' comes to 3.8e"),
        ("D,t,A\n60.3,4,7.07", {"scale": 0.001}, "line 2: the column 'A' .* sizes give 0.0007075"),
        ("D,A,MBL\n20,2.4,380", {"scale": 0.001}, "the column 'A'"),
        ("A,Iy,Iz\n2850,1943,142", {}, "the column 'Iy'"),
        ("A,Iy,Wy\n2850,1943e4,194", {}, "the column 'Wy'"),
        ("h,b,t,A\n100,100,5,18.7", {}, "the column 'A'"),
        ("h,b,tw,tf,A,Iz\n200,75,8.5,11.5,3220,148e4", {}, "'Iz' .* such as 'other'"),
        ("h,b,t\n100,100,5", {}, "not those of one shape"),
        ("D,s\n60,4", {}, "'s' is unknown, so the sections may be hollow"),
        ("D,t\n60,4", {"shape": "round"}, "has no thickness"),
        ("D,t\n60,4\n70,", {}, "line 3: .* the column 't' is empty"),
        ("D,t\n60,40", {}, "line 2: .* half its diameter"),
        ("D,t\n60,-4", {}, "the column 't' has -4"),
        ("D,t,T\n60,4,5", {}, "'t' and 'T' could each be the thickness"),
        ("shape,D\ntube,1", {"shape": "round"}, "has 'tube', not 'round'"),
        ("shape,D\nround,1\nruond,2", {}, "line 3: .* Did you mean 'round'"),
        ("D,curve\n1,e", {}, "Write a0, a, b, c or d"),
        ("D,t\n", {}, "has numbers below it"),
        ("x,y\n1,2", {}, "no header"),
        ("D\n1", {"length_unit": "yd"}, "length_unit must be one of"),
        ("D\n1", {"sheet": "One"}, "applies to workbooks"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_doubtful_tables_are_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)
