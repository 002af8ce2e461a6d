"""The service from Python. Needs neither Celery nor numba, so it suits an instrument's PC.

>>> with Client("http://127.0.0.1:8000") as client:
...     job = client.wait(client.submit("run.mzML").id)
...     client.download(job.id, "run.tsv", max_q=0.05)
"""

from pepladder_cli.client.calls import Client
from pepladder_cli.client.records import Job, ServiceError

__all__ = ["Client", "Job", "ServiceError"]
