// Upload, rate as a job, wait and export, with the types that openapi-typescript wrote.
// It prints the job's first PD, and then the exported table.

import createClient from "openapi-fetch";
import type { components, paths } from "./brink.js";

type Schemas = components["schemas"];

function answered<Data>({ data, error }: { data?: Data; error?: Schemas["Problem"] }): Data {
  if (data === undefined) throw new Error(error?.detail);
  return data;
}

export async function journey(baseUrl: string, file: File): Promise<void> {
  const client = createClient<paths>({ baseUrl });

  const form = new FormData();
  form.append("files", file);
  form.append("options", JSON.stringify({ date_order: "day_first" } satisfies Schemas["UploadOptions"]));
  const dataset = answered(await client.POST("/datasets", { body: { files: [] }, bodySerializer: () => form }));

  const asJob = { header: { Prefer: "respond-async" } };
  const { run_id } = answered(await client.POST("/ratings", { body: { dataset_id: dataset.id }, params: asJob }));
  const read = async () => answered(await client.GET("/runs/{run_id}", { params: { path: { run_id } } }));
  let run = await read();
  while (run.finished_at === null) {
    await new Promise((resolve) => setTimeout(resolve, 100));
    run = await read();
  }
  if (run.result === null || !("migrations" in run.result)) throw new Error(JSON.stringify(run));

  // The compiler has narrowed the result to a rating's: no cast is needed.
  const pd: number = run.result.results[0].pd;
  const params = { path: { run_id }, query: { table: "results" } };
  console.log(pd);
  console.log(answered(await client.GET("/runs/{run_id}/export", { params, parseAs: "text" })));
}
