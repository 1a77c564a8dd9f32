"""What can be checked of the cloud files with no cloud."""

import json
import re
import subprocess
import tomllib
from importlib.resources import files

import jsonschema
import pytest
import yaml

from graphlode.jobs.machinery.job_file import read_job_file
from tests.conftest import ROOT

INFRA = ROOT / "infra"


@pytest.mark.parametrize("cloud", ["aws", "gcp"])
def test_a_launcher_file_fits_rays_schema_scales_to_zero_and_opens_no_port(cloud):
    config = yaml.safe_load((INFRA / f"{cloud}.yaml").read_text())
    schema = json.loads((files("ray") / "autoscaler" / "ray-schema.json").read_text())
    jsonschema.validate(config, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(config | {"max_wrokers": 1}, schema)

    workers = config["available_node_types"]["spot"]
    assert (workers["min_workers"], config["auth_mode"]) == (0, "token")
    assert "spot" in json.dumps(workers["node_config"]).lower()
    assert "security_group" not in config["provider"]
    assert "--dashboard-host=127.0.0.1" in config["head_start_ray_commands"][-1]
    script = re.search(r"~/graphlode/(\S+)", config["setup_commands"][0])[1]
    subprocess.check_call(["bash", "-n", ROOT / script])


@pytest.mark.parametrize("cloud", ["aws", "gcp"])
def test_every_node_names_the_latest_image_of_a_current_ubuntu(cloud):
    types = yaml.safe_load((INFRA / f"{cloud}.yaml").read_text())["available_node_types"]
    latest = r"resolve:ssm:\S+/24\.04/stable/current/|/family/ubuntu-2404"
    assert all(re.search(latest, json.dumps(each["node_config"])) for each in types.values())


def test_the_rayjob_holds_a_valid_job_and_names_the_pinned_ray(write):
    settings, job = yaml.safe_load_all((INFRA / "rayjob.yaml").read_text())
    assert len(read_job_file(write("job.toml", settings["data"]["job.toml"]), {}).settings()) == 2
    cluster = job["spec"]["rayClusterSpec"]
    assert f"ray=={cluster['rayVersion']}\n" in (INFRA / "constraints.txt").read_text()
    assert cluster["authOptions"]["mode"] == "token"
    assert cluster["workerGroupSpecs"][0]["minReplicas"] == 0


def test_the_image_gets_every_folder_of_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    copied = re.findall(r"(?m)^COPY (\w+) /source/\1$", (INFRA / "Dockerfile").read_text())
    assert set(copied) == set(project["tool"]["setuptools"]["package-dir"].values())
