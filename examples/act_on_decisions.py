"""flickerbox run --model me.model --source lsl | python act_on_decisions.py"""

import json
import sys

ACTIONS = {"top": "yes", "bottom": "no", "left": "call the carer", "right": "thank you"}

for event in map(json.loads, sys.stdin):
    if event["event"] == "decision" and event["confidence"] >= 0.95:
        print(ACTIONS.get(event["label"], event["label"]), flush=True)
