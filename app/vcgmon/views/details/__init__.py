"""The research views of one moment, which `DetailTabs` builds on demand."""
