"""What changed between aligned visits: maps, regions and lesions. See docs/change.md."""
