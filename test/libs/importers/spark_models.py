"""Records the models of spark_cases.py in the given folder."""

import sys
from pathlib import Path

from spark_cases import bare_models, pipelines, unsupported
from spark_recorder import record, start_spark

record(start_spark(), [*pipelines(), *bare_models(), unsupported()], Path(sys.argv[1]))
