import { afterAll, beforeAll, expect, test } from 'vitest';
import { createSampleTable, dropSampleTable } from '../sample-table.js';
import { findTask, mostUrgentTasks, pool } from './tasks.mjs';

beforeAll(createSampleTable);
afterAll(() => pool.end().then(dropSampleTable));

test('finds a task', async () => {
  expect(await findTask(7)).toMatchObject({ title: 'Task 7' });
});

// Its assertion holds, and the set-up fails it: which three of the equally urgent tasks?
test('lists the most urgent tasks', async () => {
  expect(await mostUrgentTasks()).toHaveLength(3);
});
