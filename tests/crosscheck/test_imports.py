import subprocess
import sys


def test_only_audit_and_strategies_load_hypothesis():
    script = """
import sys
import crosscheck.assertions, crosscheck.diagnosing.state_check
import crosscheck.cli.command, symbolic.cli.command
from crosscheck import diagnose, verify
print("hypothesis" in sys.modules)
crosscheck.audit
print("hypothesis" in sys.modules)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.split() == ["False", "True"], result.stderr
