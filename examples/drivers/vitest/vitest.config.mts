import { defineConfig } from 'vitest/config';

export default defineConfig({ test: { setupFiles: './orderguard.setup.mts', include: ['*.example.mts'] } });
