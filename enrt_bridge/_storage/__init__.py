"""Result files: safe writing, the JSON envelope, and CSV tables."""
