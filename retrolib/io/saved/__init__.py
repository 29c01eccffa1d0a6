"""What users keep: analysis.toml, saved analyses, and the migrations that open those of earlier releases."""
