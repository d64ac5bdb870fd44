"""Upload, rate as a job, wait and export, through the client that openapi-python-client wrote.

Run as `python journey.py ADDRESS FILE`. It prints the job's first PD, and then the exported table.
"""

import sys
import time
import zipfile
from pathlib import Path

from brink_client import Client, models
from brink_client.api.data import create_dataset
from brink_client.api.lending import ratings
from brink_client.api.runs import export_run, get_run
from brink_client.types import File

client = Client(sys.argv[1], raise_on_unexpected_status=True, httpx_args={"trust_env": False})
path = Path(sys.argv[2])

with path.open("rb") as file:
    options = models.UploadOptions.from_dict({"date_order": "day_first"})
    form = models.CreateDatasetFilesBody(files=[File(file, path.name)], options=options)
    dataset = create_dataset.sync(client=client, body=form)

job = ratings.sync(client=client, body=models.RatingsRequest(dataset_id=dataset.id), prefer="respond-async")
assert isinstance(job, models.Accepted), job
while (run := get_run.sync(job.run_id, client=client)).finished_at is None:
    time.sleep(0.1)
assert isinstance(run.result, models.RatingsAnswer), run

workbook = export_run.sync(job.run_id, client=client, format_=models.ExportRunFormat.XLSX)
assert zipfile.ZipFile(workbook.payload).testzip() is None
print(run.result.results[0].pd)
print(export_run.sync(job.run_id, client=client, table="results").payload.read().decode())
