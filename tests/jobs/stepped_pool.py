class SteppedPool:
    """Runs tasks in this process, only as far as a test says."""

    def submit(self, job):
        self.job = job

    def run(self, most=100):
        count = 0
        while self.job.has_work and count < most:
            self.job.deliver(self.job.waiting.popleft()())
            count += 1
        return count
