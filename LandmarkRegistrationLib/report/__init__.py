"""The parts that every report is made of. They know no method."""
