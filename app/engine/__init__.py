"""The second process, which pulls, records and decodes the EEG."""
