"""Certificates and revocations from a PKI that knows nothing of walkman."""

import shutil
import subprocess
import time

AUTHORITY = "basicConstraints=critical,CA:TRUE"


def openssl(folder, words):
    subprocess.run(["openssl", *words.split()], cwd=folder, check=True, capture_output=True)


def issue(folder, name, issuer, extensions, days=90, subject=None):
    """Makes NAME.key and NAME.pem."""
    (folder / "extensions").write_text(extensions)
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    subject = subject or f"/O=Clinics/CN={name}"
    openssl(folder, f"req {key} -keyout {name}.key -subj {subject} -out request")
    signer = f"-CA {issuer}.pem -CAkey {issuer}.key" if issuer else f"-key {name}.key"
    openssl(
        folder, f"x509 -req -in request {signer} -days {days} -extfile extensions -out {name}.pem"
    )


def party_folder(folder, name, root, *intermediates):
    (folder / name).mkdir(exist_ok=True)
    chain = "".join((folder / f"{link}.pem").read_text() for link in (name, *intermediates))
    (folder / name / "cert.pem").write_text(chain)
    shutil.copy(folder / f"{name}.key", folder / name / "key.pem")
    shutil.copy(folder / f"{root}.pem", folder / name / "ca.pem")
    return folder / name


def two_branches(folder, parties, far):
    """The `far` parties are under root, region and clinic in turn; the rest under root and hub."""
    folder.mkdir()
    for name, issuer in ("root", None), ("hub", "root"), ("region", "root"), ("clinic", "region"):
        issue(folder, name, issuer, AUTHORITY)
    for name in parties:
        chain = ("clinic", "region") if name in far else ("hub",)
        issue(folder, name, chain[0], "")
        party_folder(folder, name, "root", *chain)
    return folder


def revoke(folder, name, *parties):
    """Has the root list NAME.pem, and gives the list to those parties."""
    (folder / "index").write_text("")
    (folder / "settings").write_text("[ca]\ndefault_ca=own\n[own]\ndatabase=index\n")
    authority = "ca -config settings -cert root.pem -keyfile root.key -md sha256"
    openssl(folder, f"{authority} -revoke {name}.pem")
    openssl(folder, f"{authority} -gencrl -crldays 30 -out list")
    for party in parties:
        shutil.copy(folder / "list", folder / "copy").rename(folder / party / "crl.pem")


def certify_until(ca, name, end):
    """The PEM of another certificate for a party of `walkman certs`, which expires at `end`."""
    (ca / "index").write_text("")
    own = "database=index\nserial=serial\nnew_certs_dir=.\npolicy=any\n[any]\nCN=supplied\n"
    (ca / "settings").write_text(f"[ca]\ndefault_ca=own\n[own]\n{own}")
    openssl(ca, f"req -new -key {name}/key.pem -subj /CN={name} -out request")
    start, end = (time.strftime("%y%m%d%H%M%SZ", time.gmtime(t)) for t in (end - 86400, end))
    authority = "ca -batch -notext -config settings -cert ca.pem -keyfile ca.key -md sha256"
    openssl(ca, f"{authority} -rand_serial -in request -startdate {start} -enddate {end} -out new")
    return (ca / "new").read_text()
