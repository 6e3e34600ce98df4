"""These tests need conda's packages, and scripts/check-arrow runs them."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
