"""The hospital record: HL7 messages, live or as a file, and FHIR bundles."""
