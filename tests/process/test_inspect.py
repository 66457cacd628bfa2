"""What `walkman inspect` shows a site's owner."""

from harness import run, run_json

SITE = "Ward 3\nage;dose;sex;code\n34;0,5;F;\n5O;1,5;f;\n61;NA;M\x1b;\n"

REPORT = r"""stdin
  format: csv
  encoding: UTF-8
  separator: semicolons
  decimal mark: comma
  skipped: everything above line 2
  header: line 2
  rows: 3 (3 with a gap)

column  type    gaps  levels  values
age     mixed      0       3  '34' (1), '61' (1), '5O' (1)
dose    number     1       2  0.5 (1), 1.5 (1)
sex     text       0       2  'F' (2), 'M\x1b' (1)
code    empty      3

check: line 4, column 'age': '5O' is the first text among numbers (1 of 3 cells)
"""


def inspect(content, *flags, status=0):
    return run("inspect", "/dev/stdin", *flags, input=content, status=status)


def test_the_report():
    assert inspect(SITE).stdout == REPORT


def test_json():
    file = run_json("inspect", "/dev/stdin", input=SITE)
    assert (file["format"], file["encoding"], file["separator"]) == ("csv", "UTF-8", "semicolons")
    age, dose = file["columns"][:2]
    assert (age["type"], age["first_text"], age["first_text_line"]) == ("MIXED", "5O", "4")
    assert (dose["gaps"], dose["lowest"], dose["highest"]) == ("1", 0.5, 1.5)


def test_a_flag_settles_a_doubt():
    unclear = "a;b\n1;1.234\n"
    assert "doubt: stdin, line 2, column 'b'" in inspect(unclear).stdout
    assert inspect(unclear, "--decimal", ",").stdout.endswith("1234 (1)\n")


def test_libsvm():
    assert "sparse entries: 2 (indices 3 to 1000000)" in inspect("1 3:1 1000000:2\n").stdout


def test_a_bad_file_is_bad_input():
    assert "stdin is empty" in inspect("", status=2).stderr


def test_gap_words_and_respelt_numbers_are_shown_until_an_alias_settles_them():
    site = "code,smoked\n038.9,5\n38.9,none\n"
    report = inspect(site).stdout
    assert "check: lines 2 and 3, column 'code': one number is spelt in two ways" in report
    assert "check: column 'smoked': 'none' is read as a gap in 1 row;" in report
    settled = inspect(site, "--alias", "code:038.9=138.9", "--alias", "smoked:none=0").stdout
    assert "check:" not in settled
    assert settled.endswith("0 (1), 5 (1)\n")
