"""``python -m pylops_sc`` is the ``pylops-sc`` command."""

from pylops_sc.cli.main import run

run()
