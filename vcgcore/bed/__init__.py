"""One monitored patient, without Qt: acquisition, recording, analysis, alarms and their sound."""
