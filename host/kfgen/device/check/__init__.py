"""The test of a newly built board. `steps.check_board` is the way in."""
