"""Checks a JSON list of manifests on stdin against each given Kubernetes release. Prints the problems as JSON."""

import json
import sys

import kubernetes_validate

problems = []
for manifest in json.load(sys.stdin):
    for release in sys.argv[1:]:
        try:
            kubernetes_validate.validate(manifest, release, strict=True)
        except kubernetes_validate.ValidationError as error:
            problems.append(f"{manifest['kind']} on {release}: {error.message}")
json.dump(problems, sys.stdout)
