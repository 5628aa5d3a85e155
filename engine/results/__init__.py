"""What was earned: against the plan, and against advice that was not followed."""
