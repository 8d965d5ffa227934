"""The approval's hash, and audit packs that are edited or damaged. All data is made up."""

import errno
import hashlib
import io
import json
import warnings
import zipfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ownfunds import flows
from ownfunds.flows import InputError, OwnfundsError
from ownfunds.tasks.audit import unpacking
from ownfunds.tasks.audit.pack import derived_members
from ownfunds.tasks.audit.workspace import Workspace

RELEASED = Path(__file__).parents[1] / "released/1/pack.zip"
RUN = "507627b9ae2e"
MANIFEST = f"runs/{RUN}/manifest.json"
SIGNED = "70f39b34d7e35a5c78ccd1e5cad3a556450f989253df40ebc32ac7cfb9b80bd0"  # by that release
FUZZ = settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])


def members_of(path):
    with zipfile.ZipFile(path) as pack:
        return {name: pack.read(name) for name in pack.namelist()}


def zipped(members, *more):
    with warnings.catch_warnings(action="ignore"), zipfile.ZipFile("edited.zip", "w") as pack:
        for name, data in (*members.items(), *more):
            pack.writestr(name, data)
    return "edited.zip"


def lines_of(members):
    return [json.loads(line) for line in members["ledger.jsonl"].splitlines()]


def compact(document):
    return json.dumps(document, separators=(",", ":")).encode()


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def chained(lines):
    """A ledger whose own hashes are all right, as anyone can make one."""
    ledger = []
    for line in lines:
        fields = {key: value for key, value in line.items() if key not in ("previous", "hash")}
        fields["previous"] = sha256(ledger[-1]) if ledger else None
        ledger.append(compact(fields | {"hash": sha256(compact(fields))}))
    return b"".join(line + b"\n" for line in ledger)


def with_manifest(members, manifest):
    """The members, with that manifest sealed in the ledger."""
    data = json.dumps(manifest).encode()
    seal, *rest = lines_of(members)
    seal["manifest"] = sha256(data)
    if "origin_previous" in seal:
        fields = {
            k: v for k, v in seal.items() if k not in ("previous", "hash") and "origin" not in k
        }
        seal["origin"] = sha256(compact(fields | {"previous": seal["origin_previous"]}))
    return members | {MANIFEST: data, "ledger.jsonl": chained([seal, *rest])}


def with_other_own_funds(members):
    manifest = json.loads(members[MANIFEST])
    manifest["results"]["own_funds"] = 1e6
    return with_manifest(members, manifest)


def faults_of(path, **options):
    answer = flows.verify(path, **options)
    assert answer["verified"] == (not answer["faults"])
    return [(fault["path"], fault["fault"]) for fault in answer["faults"]]


def other_event():
    Workspace.open(None).ledger.append("clean", user="someone else", runs=[], files=0)


@pytest.fixture(autouse=True)
def first_release_workspace(tmp_path, monkeypatch):
    """The workspace that the released pack came from, as it was before the approval."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OWNFUNDS_WORKSPACE", "workspace")
    with zipfile.ZipFile(RELEASED) as pack:
        pack.extractall("workspace")
    seal, approval = lines_of(members_of(RELEASED))
    del seal["origin"], approval["origin"]
    Path("workspace/ledger.jsonl").write_bytes(chained([seal]))
    return seal, approval


@pytest.fixture
def signed():
    """The hash for pack.zip, whose approval stands between events that the pack leaves out."""
    other_event()
    kept = flows.approve(RUN, by="Chief Actuary", reason="Year-end")["ledger_head"]
    other_event()
    assert flows.export(RUN, "pack.zip")["warnings"] == []
    return kept


@pytest.fixture(params=[1, 2], ids="version {}".format)
def pack(request):
    if request.param == 1:
        return RELEASED
    request.getfixturevalue("signed")
    return Path("pack.zip")


@pytest.fixture(params=[1, 2], ids="version {}".format)
def small_pack(request, first_release_workspace):
    """The released run cut down to its first step, since each example unpacks it anew."""
    seal, approval = first_release_workspace
    manifest = json.loads(Path("workspace", MANIFEST).read_bytes())
    manifest["steps"] = {"inputs": manifest["steps"]["inputs"] | {"checks": []}}
    manifest["steps"]["report"] = {"state": "ran", "key": seal["keys"]["report"]}
    manifest["environment"] |= {"source": {}, "packages": {"numpy": "2.4.6"}}
    manifest["code"] = manifest["config_file"]
    del manifest["copies"]["report.html"]
    Path("workspace", MANIFEST).write_bytes(data := compact(manifest))
    seal |= {"manifest": sha256(data), "keys": {n: seal["keys"][n] for n in manifest["steps"]}}
    Path("workspace/ledger.jsonl").write_bytes(chained([seal, approval]))
    if request.param == 2:
        flows.approve(RUN)
    flows.export(RUN, "small.zip")
    if request.param == 1:
        members = members_of("small.zip")
        lines = [{k: v for k, v in e.items() if k != "origin_previous"} for e in lines_of(members)]
        members |= derived_members(manifest, 1, lines[-1]["origin"])
        Path(zipped(members | {"ledger.jsonl": chained(lines)})).replace("small.zip")
    assert accepted("small.zip")
    return Path("small.zip")


def test_verify_prints_the_hash_that_approve_told_the_user_to_keep(cli):
    other_event()
    printed = cli("approve", RUN, "--by", "Chief Actuary", "--reason", "Year-end")[1]
    kept = printed.split("signed return: ")[1].split()[0]
    other_event()
    cli("export", RUN, "pack.zip")
    for target in (RUN, "pack.zip"):
        status, out, err = cli("verify", target, "--expect", kept)
        assert (status, err) == (0, "")
        assert f"by Chief Actuary: Year-end\n  Approval hash: {kept}\n" in out
        assert "is that of this run's approval" in out
        status, out, err = cli("verify", target, "--expect", "0" * 64)
        assert status == 1 and "DOES NOT VERIFY" in out and "DOES NOT MATCH" in out
        assert "no line has the hash 000" in err
    assert flows.verify("pack.zip")["ledger_head"] == kept
    assert b"someone else" not in members_of("pack.zip")["ledger.jsonl"]


def test_each_approval_keeps_its_hash_through_unzipping_and_a_second_export(signed):
    zipfile.ZipFile("pack.zip").extractall("unzipped")
    later = flows.approve(RUN, workspace="unzipped", reason="Audited")["ledger_head"]
    flows.export(RUN, "again.zip", workspace="unzipped")
    for target in (RUN, "again.zip"):
        for kept in (signed, later, f" {signed[:32].upper()}\n{signed[32:]}"):
            answer = flows.verify(target, workspace="unzipped", expect=kept)
            assert (answer["verified"], answer["match"]) == (True, "approval")


def test_only_an_approval_of_this_run_matches(first, project):
    seal = flows.runs()["ledger_head"]
    assert "has no approval" in faults_of("latest", expect="a" * 64)[0][1]
    assert "not an approval" in faults_of("latest", expect=seal)[0][1]
    other = flows.run("config.yaml")["run"]
    kept = flows.approve(other)["ledger_head"]
    assert f"approves another run, {other}" in faults_of(first["run"], expect=kept)[0][1]
    assert faults_of(other, expect=kept) == []


@pytest.mark.parametrize("text", ["", SIGNED[:12], "g" * 64])
def test_a_hash_that_is_not_whole_is_refused(text):
    with pytest.raises(InputError, match="not a whole hash"):
        flows.verify(RELEASED, expect=text)


def test_a_packs_own_sha256_can_be_expected(pack):
    kept = sha256(pack.read_bytes())
    assert flows.verify(pack, expect=kept)["match"] == "file"
    assert not flows.verify(zipped(members_of(pack)), expect=kept)["verified"]


def test_figures_that_are_rewritten_with_their_hashes_are_noticed(signed):
    members = with_other_own_funds(members_of("pack.zip"))
    assert faults_of(zipped(members)) == [
        ("ledger.jsonl", f"the approval of {RUN} is of another manifest")
    ]
    seal, approval = lines_of(members)
    members["ledger.jsonl"] = chained([seal, approval | {"manifest": seal["manifest"]}])
    assert "no longer gives its original hash" in faults_of(zipped(members), expect=signed)[0][1]


@pytest.mark.parametrize(
    ("line", "change"),
    [(1, {"by": "Another"}), (0, {"results": {"scr": 1.0}}), (1, {"origin": ""})],
)
def test_a_ledger_that_is_edited_and_chained_again_is_noticed(signed, line, change):
    members = members_of("pack.zip")
    lines = lines_of(members)
    lines[line] |= change
    assert "ledger.jsonl" in dict(faults_of(zipped(members | {"ledger.jsonl": chained(lines)})))


def test_a_manifest_cannot_be_swapped_behind_an_old_approval(first_release_workspace):
    seal, approval = first_release_workspace
    forged = with_other_own_funds(members_of(RELEASED))[MANIFEST]
    Path("workspace", MANIFEST).write_bytes(forged)
    again = seal | {"manifest": sha256(forged)}
    Path("workspace/ledger.jsonl").write_bytes(chained([seal, approval, again]))
    assert faults_of(RUN, expect=SIGNED) == [("ledger.jsonl", f"the run {RUN} is entered twice")]


def test_a_cut_off_approval_is_noticed(signed):
    members = members_of("pack.zip")
    members["ledger.jsonl"] = chained(lines_of(members)[:1])
    assert faults_of(zipped(members)) == [("pack.json", "altered")]


def test_the_first_releases_pack_proves_an_approval_that_followed_its_only_run(cli):
    status, out, err = cli("verify", RELEASED, "--expect", SIGNED)
    assert (status, err) == (0, "")
    assert f"by tester: A test fixture\n  Approval hash: {SIGNED}\n" in out
    assert flows.verify(RELEASED, expect=SIGNED)["match"] == "approval"
    assert not flows.verify(RELEASED, expect=SIGNED[::-1])["verified"]


def test_a_pack_of_version_1_says_what_it_cannot_prove(cli):
    """It cannot be told from an honest pack of a workspace with several runs."""
    edited = zipped(with_other_own_funds(members_of(RELEASED)))
    answer = flows.verify(edited, expect=SIGNED)
    assert (answer["match"], answer["approvals"][0]["proven"]) == ("stated", False)
    _, out, err = cli("verify", edited, "--expect", SIGNED)
    assert "CANNOT PROVE" in out and "(stated, not proven)" in out
    assert "Verify the run in its workspace" in err


def test_a_later_run_in_a_pack_of_version_1_fails_the_expected_hash():
    members = members_of(RELEASED)
    manifest = json.loads(members[MANIFEST])
    manifest["environment"]["source"]["tasks/audit/corrections.py"] = "0" * 64
    ((_, fault),) = faults_of(zipped(with_manifest(members, manifest)), expect=SIGNED)
    assert "only stated" in fault


@pytest.mark.parametrize("between", [0, 1])
def test_a_new_pack_proves_an_old_approval_that_directly_followed_its_run(
    first_release_workspace, between
):
    seal, approval = first_release_workspace
    other = {"version": 1, "event": "clean", "runs": []}
    lines = [other, seal, *[other] * between, approval]
    Path("workspace/ledger.jsonl").write_bytes(chained(lines))
    kept = flows.runs()["ledger_head"]
    assert flows.verify(RUN, expect=kept)["match"] == "approval"
    assert len(flows.export(RUN, "pack.zip")["warnings"]) == between
    assert flows.verify("pack.zip", expect=kept)["match"] == ["approval", "stated"][between]


def test_an_edited_ledger_head_fails_or_in_version_1_is_said_to_be_unproven(pack):
    members = members_of(pack)
    header = json.loads(members["pack.json"])
    members["pack.json"] = members["pack.json"].replace(header["ledger_head"].encode(), b"0" * 64)
    if header["version"] == 1:
        assert "version 1 cannot prove it" in flows.verify(zipped(members))["warnings"][0]
    else:
        assert faults_of(zipped(members)) == [("pack.json", "altered")]


def test_a_pack_cannot_pass_for_one_of_version_1(signed):
    members = members_of("pack.zip")
    members["pack.json"] = members["pack.json"].replace(b'"version": 2', b'"version": 1')
    assert faults_of(zipped(members)) == [("README.txt", "altered")]


def test_an_edited_readme_or_list_of_requirements_is_noticed(pack, cli):
    members = members_of(pack)
    members["README.txt"] += b"Approved by the board."
    members["requirements.txt"] = members["requirements.txt"].replace(b"numpy==2", b"numpy==1")
    status, _, err = cli("verify", zipped(members))
    assert status == 1 and "(README.txt): altered" in err and "(requirements.txt): altered" in err


def test_every_member_is_covered(small_pack):
    members = members_of(small_pack)
    for name in members:
        for data in (members[name] + b" ", members[name][:-1]):
            assert name in dict(faults_of(zipped(members | {name: data}))), name
        assert faults_of(zipped(members, (name, members[name]))) == [(name, "in the zip twice")]
        without = zipped({other: data for other, data in members.items() if other != name})
        if name == "pack.json":
            with pytest.raises(InputError, match="pack.json is missing"):
                flows.verify(without)
        else:
            assert faults_of(without), name


def test_added_members_are_noticed_but_not_the_folders_of_a_new_zip(pack):
    members = members_of(pack)
    assert faults_of(zipped(members, ("store/", b""), (f"runs/{RUN}/", b""))) == []
    for name in (
        f"store/{sha256(b'1')[:2]}/{sha256(b'1')}.csv",
        f"runs/{RUN}/diagnosis.html",
        "runs/000000000000/report.html",
        "readme.txt",
        "store/",
    ):
        assert (name, "no part of this audit pack") in faults_of(zipped(members, (name, b"1")))
    assert faults_of(zipped(members, ("notes/", b""))) == [("notes/", "no part of this audit pack")]


def test_a_zip_with_wrong_offsets_gives_our_own_error(cli):
    data = RELEASED.read_bytes()
    Path("damaged.zip").write_bytes(data[:1000] + data[2000:])
    with pytest.raises(
        InputError, match="damaged.zip is not an audit pack, or is cut short or dam"
    ):
        flows.verify("damaged.zip")
    status, _, err = cli("verify", "damaged.zip")
    assert status == 2 and "Copy or export it again" in err


def test_a_ledger_that_names_no_run_id_is_refused():
    members = members_of(RELEASED)
    members["ledger.jsonl"] = chained([line | {"run": "../x"} for line in lines_of(members)])
    with pytest.raises(InputError, match="does not name its run by an id"):
        flows.verify(zipped(members))


def test_a_full_disk_is_not_put_down_to_the_pack(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(unpacking, "_blocks", full)
    with pytest.raises(OwnfundsError, match="No space left on device. Make room"):
        flows.verify(RELEASED)


def accepted(path):
    """The answer, if it is a clean one. Only InputError may come out."""
    try:
        answer = flows.verify(path)
    except InputError as error:
        assert str(error).startswith(path)
        return None
    return answer if answer["verified"] and not answer["warnings"] else None


@FUZZ
@given(st.data())
def test_damaged_bytes_are_refused_unless_every_member_is_whole(small_pack, data):
    damaged = bytearray(small_pack.read_bytes())
    size = len(damaged)
    places = st.integers(0, size - 1) | st.integers(size - 1200, size - 1)  # the zip's directory
    start = data.draw(places)
    match data.draw(st.sampled_from(["flip", "cut", "truncate"])):
        case "flip":
            damaged[start] ^= data.draw(st.integers(1, 255))
        case "cut":
            del damaged[start : start + data.draw(st.integers(1, 3000))]
        case "truncate":
            del damaged[start:]
    Path("damaged.zip").write_bytes(damaged)
    if accepted("damaged.zip"):
        assert members_of(io.BytesIO(damaged)) == members_of(small_pack)


def edit_somewhere(document, data):
    """Replaces or removes one value, at any depth."""
    key = data.draw(st.sampled_from(list(document)))
    if isinstance(document[key], dict) and document[key] and data.draw(st.booleans()):
        edit_somewhere(document[key], data)
    elif data.draw(st.booleans()):
        del document[key]
    else:
        values = [None, True, 3, 1.5, "", "../x", "0" * 12, [], [1], {}, {"path": 1}]
        document[key] = data.draw(st.sampled_from([v for v in values if v != document[key]]))


@FUZZ
@given(st.data())
def test_edited_json_is_never_proven_even_with_its_hashes_made_right(small_pack, data):
    members = members_of(small_pack)
    name = data.draw(st.sampled_from(["pack.json", "workspace.json", "ledger.jsonl", MANIFEST]))
    if name == "ledger.jsonl":
        lines = lines_of(members)
        edit_somewhere(data.draw(st.sampled_from(lines)), data)
        edited = members | {name: chained(lines)}
    else:
        document = json.loads(members[name])
        edit_somewhere(document, data)
        edited = members | {name: json.dumps(document, indent=1).encode() + b"\n"}
        if name == MANIFEST:
            edited = with_manifest(members, document)
    if answer := accepted(zipped(edited)):
        assert answer == flows.verify(small_pack) and edited[MANIFEST] == members[MANIFEST]


def test_a_pack_that_was_zipped_again_inside_a_folder_is_named_as_such(pack):
    nested = zipped({f"pack/{name}": data for name, data in members_of(pack).items()})
    with pytest.raises(InputError, match="holds a pack inside a folder"):
        flows.verify(nested)
