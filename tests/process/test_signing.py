"""A site's key stays at the site, and the CA remembers what it has signed."""

import base64
import hashlib
import shutil

import pytest
from harness import run, shell
from pooled import LINEAR, check_pooled


@pytest.fixture
def ca(tmp_path):
    run("certs", "--out", tmp_path / "ca")
    return tmp_path / "ca"


def fingerprint(done):
    return done.stdout.split("fingerprint ")[1].strip().replace(" ", "")


def openssl_request(folder, subject, *flags, key="ec -pkeyopt ec_paramgen_curve:P-256"):
    words = f"req -new -nodes -keyout own.key -out own.csr -newkey {key}"
    shell("openssl", *words.split(), "-subj", subject, *flags, cwd=folder)
    return folder / "own.csr"


def is_revoked(ca, certificate):
    words = "verify -x509_strict -crl_check -CAfile ca.pem -CRLfile crl.pem".split()
    done = shell("openssl", *words, certificate, cwd=ca, status=None)
    assert done.returncode == 0 or "certificate revoked" in done.stderr
    return done.returncode != 0


def described(certificate):
    return shell("openssl", "x509", "-in", certificate, "-text", "-noout").stdout


def test_sites_that_made_their_own_keys_fit_a_private_model(net, files, ca, tmp_path):
    net.certs = tmp_path / "parties"
    for name in "coordinator", "operator":
        shutil.copytree(ca / name, net.certs / name)
    for name in files:
        home = net.certs / name
        asked = run("certs", "--out", home, "--request", name)
        role = ("--role", "site") if name != "west" else ()
        signed = run("certs", "--out", ca, "--sign", home / f"{name}.csr", *role)
        public = shell("openssl", "pkey", "-in", home / "key.pem", "-pubout").stdout
        encoded = base64.b64decode("".join(public.splitlines()[1:-1]))
        assert fingerprint(asked) == fingerprint(signed) == hashlib.sha256(encoded).hexdigest()
        assert f"signed {ca}/{name}" in signed.stdout and "warning" not in signed.stderr
        assert {path.name for path in (ca / name).iterdir()} == {"ca.pem", "cert.pem"}
        assert (home / "key.pem").stat().st_mode & 0o077 == 0
        shutil.copytree(ca / name, home, dirs_exist_ok=True)
    net.start(files)
    check_pooled(net.fit(*LINEAR), files)
    assert net.fit(*LINEAR, "--private")["state"] == "CONVERGED"


def test_a_second_request_keeps_the_key_and_another_key_gets_a_warning(ca, tmp_path):
    first, again = (run("certs", "--out", tmp_path / "a", "--request", "west") for _ in range(2))
    assert fingerprint(first) == fingerprint(again)
    for _ in range(2):
        assert "warning" not in run("certs", "--out", ca, "--sign", tmp_path / "a/west.csr").stderr
    run("certs", "--out", tmp_path / "b", "--request", "west")
    assert "another key" in run("certs", "--out", ca, "--sign", tmp_path / "b/west.csr").stderr

    run("certs", "--out", tmp_path / "c", "--request", "operator")
    sign = ("--sign", tmp_path / "c/operator.csr")
    assert "made here" in run("certs", "--out", ca, *sign, status=2).stderr
    said = run("certs", "--out", tmp_path / "new", *sign).stderr
    assert "act as the operator" in said and "had no CA" in said
    assert "a party's folder" in run("certs", "--out", tmp_path / "c", *sign, status=2).stderr


def test_signing_a_revoked_key_again_gets_a_warning_and_a_new_key_none(ca, tmp_path):
    def sign(home):
        run("certs", "--out", tmp_path / home, "--request", "west")
        return run("certs", "--out", ca, "--sign", tmp_path / home / "west.csr").stderr

    sign("a")
    run("certs", "--out", ca, "--revoke", "west")
    assert "may have been stolen" in sign("a")
    run("certs", "--out", ca, "--revoke", "west")
    assert "warning" not in sign("b")


def test_the_group_of_a_setgid_folder_reads_a_requested_key_and_no_other(tmp_path):
    for name in "site", "ca":
        (tmp_path / name).mkdir()
        (tmp_path / name).chmod(0o2750)
    run("certs", "--out", tmp_path / "site", "--request", "west", umask=0o077)
    run("certs", "--out", tmp_path / "ca")
    keys = "site/key.pem", "ca/ca.key", "ca/operator/key.pem"
    assert [(tmp_path / key).stat().st_mode & 0o777 for key in keys] == [0o640, 0o600, 0o600]


def test_a_name_keeps_its_role_until_another_is_given(ca, tmp_path):
    run("certs", "--out", tmp_path / "ann", "--request", "ann")
    sign = ("certs", "--out", ca, "--sign", tmp_path / "ann/ann.csr")
    for asked, role, warned in [
        (None, "none", False),
        ("analyst", "analyst", True),
        (None, "analyst", True),
        ("site", "site", True),
        (None, "site", True),
    ]:
        done = run(*sign, *(("--role", asked) if asked else ()))
        assert f"role {role}\n" in done.stdout and ("another role" in done.stderr) == warned
        shown = described(ca / "ann/cert.pem")
        assert (f"OU = walkman {role}" in shown) == (role != "none")
        assert ("Server Authentication" in shown) == (role != "analyst")
    run("certs", "--out", ca, "--revoke", "ann")
    assert "another role" not in run(*sign, "--role", "analyst").stderr


def test_a_folder_that_is_made_again_keeps_its_role(net, tmp_path):
    net.certs = ca = tmp_path / "ca"
    run("certs", "--out", ca, "--role", "analyst", "ann")
    assert "OU" not in described(ca / "operator/cert.pem")
    assert "still analyst" in run("certs", "--out", ca, "--role", "site", "ann").stderr
    shutil.rmtree(ca / "ann")
    done = run("certs", "--out", ca, "ann", "west")
    assert done.stdout == f"made {ca}/ann, as analyst\nmade {ca}/west\n"
    assert "warning" not in done.stderr
    net.start_coordinator(1).await_log("listening")
    run("status", "--coordinator", net.address, *net.identity("ann"))


def test_a_role_is_refused_where_it_means_nothing(tmp_path):
    request = openssl_request(tmp_path, "/CN=coordinator")
    for words, cause in [
        (("site", "west", "operator"), "--role is not for 'operator'"),
        (("site", "--sign", request), "--role is not for 'coordinator'"),
        (("site", "--request", "west"), "--role goes only with"),
        (("site", "--revoke", "west"), "--role goes only with"),
        (("site",), "--role goes only with"),
        (("chief", "west"), "'chief' is not site or analyst"),
    ]:
        assert cause in run("certs", "--out", tmp_path / "ca", "--role", *words, status=2).stderr
    assert not (tmp_path / "ca").exists()


def test_a_request_gets_nothing_but_its_name_certified(ca, tmp_path):
    asks = ("-addext", "basicConstraints=CA:TRUE", "-addext", "subjectAltName=DNS:coordinator")
    request = openssl_request(tmp_path, "/O=St/OU=walkman site/CN=west", *asks, key="rsa:2048")
    run("certs", "--out", ca, "--sign", request)
    shown = described(ca / "west/cert.pem")
    assert "OU" not in shown
    assert "CA:FALSE" in shown and "DNS:west" in shown and "coordinator" not in shown


def test_an_unsound_request_is_refused_and_nothing_is_written(ca, tmp_path):
    before = sorted(ca.rglob("*"))

    def refusal(path):
        said = run("certs", "--out", ca, "--sign", path, status=2).stderr
        assert sorted(ca.rglob("*")) == before
        return said

    assert "cannot name" in refusal(openssl_request(tmp_path, "/CN=..\\/up"))
    assert "cannot name" in refusal(openssl_request(tmp_path, "/O=nobody"))
    assert "letter case" in refusal(openssl_request(tmp_path, "/CN=Operator"))
    assert "2,048 bits" in refusal(openssl_request(tmp_path, "/CN=west", key="rsa:1024"))
    assert "cannot name" in refusal(openssl_request(tmp_path, "/CN=crl.pem.draft"))
    for curve in "secp256k1", "P-256 -pkeyopt ec_param_enc:explicit":
        key = f"ec -pkeyopt ec_paramgen_curve:{curve}"
        assert "named curve" in refusal(openssl_request(tmp_path, "/CN=west", key=key))
    assert "private key" in refusal(tmp_path / "own.key")
    assert "no PEM certificate request" in refusal(ca / "ca.pem")
    assert "No such file" in refusal(tmp_path / "absent.csr")

    first, *body, last = openssl_request(tmp_path, "/CN=west").read_text().splitlines()
    changed = base64.b64decode("".join(body)).replace(b"west", b"east")
    (tmp_path / "own.csr").write_text(f"{first}\n{base64.encodebytes(changed).decode()}{last}\n")
    assert "has been changed" in refusal(tmp_path / "own.csr")
    assert "the CA's folder" in run("certs", "--out", ca, "--request", "west", status=2).stderr


def test_revoking_a_name_revokes_all_that_it_was_ever_issued(ca, tmp_path):
    run("certs", "--out", ca, "east", "west")
    shutil.rmtree(ca / "_issued")  # As an earlier release left the folder.
    run("certs", "--out", ca)
    issued = []
    for k in range(2):
        issued.append(shutil.move(ca / "west", tmp_path / f"west-{k}") / "cert.pem")
        run("certs", "--out", ca, "west")
    issued.append(shutil.move(ca / "west", tmp_path / "last") / "cert.pem")
    run("certs", "--out", ca, "--revoke", "west/")  # As a shell completes it.
    assert all(is_revoked(ca, certificate) for certificate in issued)
    run("certs", "--out", ca, "west")
    assert not is_revoked(ca, "west/cert.pem") and not is_revoked(ca, "east/cert.pem")


def test_a_request_in_anothers_name_changes_neither_their_role_nor_their_key(ca, tmp_path):
    told = fingerprint(run("certs", "--out", tmp_path / "bea", "--request", "bea"))
    run("certs", "--out", tmp_path / "other", "--request", "bea")
    own, other = (
        ("certs", "--out", ca, "--sign", tmp_path / k / "bea.csr") for k in ("bea", "other")
    )
    assert "nothing is signed" in run(*other, "--fingerprint", told, status=2).stderr
    assert not (ca / "bea").exists()
    run(*own, "--role", "analyst", "--fingerprint", told.upper())
    run(*other, "--role", "site")
    assert "role analyst" in run(*own).stdout
    run("certs", "--out", tmp_path / "third", "--request", "bea")
    third = run("certs", "--out", ca, "--sign", tmp_path / "third/bea.csr", status=2)
    assert "give --role" in third.stderr


def test_a_key_made_at_the_ca_is_renewed_by_request_and_revoked_under_any_folder(ca, tmp_path):
    run("certs", "--out", ca, "east")
    home = shutil.copytree(ca / "east", tmp_path / "east")
    run("certs", "--out", home, "--request", "east")
    run("certs", "--out", ca, "--sign", home / "east.csr")
    (ca / "east").rename(ca / "clinic")
    run("certs", "--out", ca, "--revoke", "clinic")
    assert is_revoked(ca, home / "cert.pem") and is_revoked(ca, ca / "clinic/cert.pem")


def test_a_request_that_mail_has_quoted_or_rewrapped_is_signed(ca, tmp_path):
    told = fingerprint(run("certs", "--out", tmp_path / "east", "--request", "east"))
    lines = (tmp_path / "east/east.csr").read_text().splitlines()
    for start, gap, code in (
        ("> ", "\r\n> ", "utf-8"),
        ("  ", "\n  ", "utf-8-sig"),
        ("Dear CA, ", " ", "utf-16"),
    ):
        (tmp_path / "mail").write_text(start + gap.join([*lines, "Thanks"]), code)
        assert fingerprint(run("certs", "--out", ca, "--sign", tmp_path / "mail")) == told
