"""Many runs of one scene, in parallel and resumable."""
