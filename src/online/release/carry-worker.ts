import { parentPort, workerData } from 'node:worker_threads';
import { linkCarried } from './carry.js';

parentPort?.postMessage(linkCarried(workerData));
